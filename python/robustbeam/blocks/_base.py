"""What every block shares: a safe lifetime, large cheap calls, and setters fit for a GUI."""

import ctypes
import functools
import inspect
import threading
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec

import numpy as np
import pmt
from gnuradio import gr

from robustbeam._errors import RobustbeamError
from robustbeam._warner import Warner
from robustbeam.blocks._messages import from_pmt

COMMAND_PORT = pmt.intern("command")

# The longest call of `work`. GNU Radio's own 4,096 samples leave most of the time to Python.
_CALL_SAMPLES = 2**16
_CALL_SAMPLES_OF_ALL_PORTS = 2**20  # Large arrays need less, and would keep setters waiting.

_Arguments = ParamSpec("_Arguments")
# Never allocated: only laid over the scheduler's buffers.
_Window: Any = ctypes.c_char * (2**31 - 1)
_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_COMPLEX64 = np.dtype(np.complex64)
_kept_for_good: set["Block"] = set()
_this_thread = threading.local()


def _views(addresses: list[int], count: int) -> list[np.ndarray]:
    return [np.frombuffer(_Window.from_address(at), _COMPLEX64, count) for at in addresses]


def _keep_alive(block: "Block") -> None:
    """Tie `block` to the flowgraph that is connecting it.

    GNU Radio keeps no Python reference to a connected block, and crashes once it is collected.
    A hierarchical block can be collected while in use itself, so its members are kept for good.
    So is every block, if a newer GNU Radio connects in another way.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "wrapped":  # hier_block2.connect and msg_connect
        frame = frame.f_back
    graph = frame.f_locals.get("self") if frame else None
    if isinstance(graph, gr.top_block):
        vars(graph).setdefault("_robustbeam_blocks", set()).add(block)
    else:
        _kept_for_good.add(block)


def _hold_thread_state(hold: bool) -> None:
    """Keep the calling thread's Python state between calls, or let it go.

    The gateway makes and frees one for every call, which takes longer than all else in it.
    """
    held = getattr(_this_thread, "state", None)
    if hold and held is None:
        _this_thread.state = ctypes.pythonapi.PyGILState_Ensure()
    elif not hold and held is not None:
        _this_thread.state = None
        ctypes.pythonapi.PyGILState_Release(held)


def setter(method: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Keep a block's setter apart from `work`, and log what it refuses while the flowgraph runs.

    Companion calls setters from Qt slots, where an exception aborts the program.
    """

    @functools.wraps(method)
    def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        block: Any = args[0]
        try:
            with block._turnstile, block._lock:
                method(*args, **kwargs)
        except (ValueError, TypeError) as error:
            if not block._running:
                raise
            block._warn_refused(f"setting ignored: {error}")

    return guarded


class Block(gr.sync_block):
    """A block of complex streams. Subclasses that extend `start` or `stop` call these too.

    One with a `decimation` takes all the input that it is given, and returns what that yields.
    """

    def __init__(self, name: str, inputs: int, outputs: int, decimation: int | None = None) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs)
        self._running = False
        self._is_direct = False  # until the scheduler has been seen to call `handle_general_work`
        self._lock = threading.Lock()
        # Locks are not fair: without a queue in front, a busy `work` would starve the setters.
        self._turnstile = threading.Lock()
        self._warn_refused = Warner(name)
        self._call_samples = min(
            _CALL_SAMPLES, _CALL_SAMPLES_OF_ALL_PORTS // max(inputs, outputs, 1)
        )
        self._decimation = decimation
        self._outputs = outputs
        self._buffer_samples = 2 * max(self._call_samples // (decimation or 1), 1)
        for port in range(outputs):
            self.gateway.set_min_output_buffer(port, self._buffer_samples)
        self._ask_for_input_buffers(True)

    def set_min_output_buffer(self, *port_and_size: int) -> None:
        """Companion's Minoutbuf. The block's own minimum stands if that is larger."""
        *port, size = port_and_size
        for each in port or range(self._outputs):
            self.gateway.set_min_output_buffer(each, max(size, self._buffer_samples))

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        """Companion's Maxoutbuf. A small one shortens the calls, and so costs speed."""
        *port, size = port_and_size
        for each in port or range(self._outputs):
            self.gateway.set_max_output_buffer(each, size)
        self._drop_idle_maxima()

    def _drop_idle_maxima(self) -> None:
        # With any maximum the scheduler ignores the minimum. It also notes each buffer's size as
        # its maximum, which would shrink the buffers at the next start.
        for port in range(self._outputs):
            if self.gateway.max_output_buffer(port) >= self.gateway.min_output_buffer(port):
                self.gateway.set_max_output_buffer(port, -1)

    def _ask_for_input_buffers(self, ask: bool) -> None:
        # Before `start`, upstream buffers are sized to hold twice the input for one output. An
        # output multiple would do that too, but no flowgraph starts with a Maxoutbuf below it.
        decimation = self._decimation or 1
        self.gateway.set_relative_rate(
            1, max(self._call_samples, decimation) if ask else decimation
        )

    def to_basic_block(self) -> Any:
        _keep_alive(self)
        return super().to_basic_block()

    def start(self) -> bool:
        _hold_thread_state(True)  # The scheduler calls start, work and stop on one thread.
        self._ask_for_input_buffers(False)
        self._running = True
        return True

    def stop(self) -> bool:
        self._running = False
        self._ask_for_input_buffers(True)
        self._drop_idle_maxima()
        _hold_thread_state(False)
        return True

    def handle_forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Take whatever has arrived. The scheduler would otherwise ask again and again for half."""
        return [1] * ninputs if self._is_direct else self.forecast(noutput_items, ninputs)

    def handle_general_work(self, *arguments: Any, **keywords: Any) -> int:
        """Replaces the gateway's own, which builds a class for every port at every call.

        That is no public part of GNU Radio. One that calls it otherwise, or never, gets `work`.
        """
        try:
            room, available, inputs, outputs = arguments
            count = min([room * (self._decimation or 1), *available])
            sources = [_address(buffer, None) for buffer in inputs]
            targets = [_address(buffer, None) for buffer in outputs]
        except (TypeError, ValueError):
            return super().handle_general_work(*arguments, **keywords)
        self._is_direct = True
        done = self._take_turn(sources, targets, count)
        if self._decimation:
            self.gateway.consume_each(count)
        elif inputs and done > 0:
            self.gateway.consume_each(done)
        return done

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = min(map(len, [*input_items, *output_items]))
        sources, targets = ([x.ctypes.data for x in each] for each in (input_items, output_items))
        done = self._take_turn(sources, targets, count)
        if self._decimation:
            self.gateway.consume_each(count - done)  # The gateway consumes the rest.
        return done

    def _take_turn(self, inputs: list[int], outputs: list[int], count: int) -> int:
        self._wait()
        with self._turnstile:  # Let a waiting setter go first.
            pass
        with self._lock:
            return self._work_at(inputs, outputs, count)

    def _wait(self) -> None:
        """Where a source waits for its samples, and leaves the setters free meanwhile."""

    def _work_at(self, inputs: list[int], outputs: list[int], count: int) -> int:
        """`_work` on the buffers' addresses. A block that needs no arrays overrides this."""
        return int(self._work(_views(inputs, count), _views(outputs, count)))

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        raise NotImplementedError

    def _obey_command(self, message: Any, actions: Mapping[str, Callable[[Any], None]]) -> None:
        """Call the actions that a message names, in their own order, and log what is refused."""
        try:
            command = from_pmt(message)
            command = {command: None} if isinstance(command, str) else command
            if not isinstance(command, dict):
                raise RobustbeamError("send a dict, or one (name . value) pair")
            if unknown := command.keys() - actions.keys():
                self._warn_refused(
                    f"unknown command {min(unknown)!r:.40}; the commands are {', '.join(actions)}"
                )
            for name, action in actions.items():
                if name in command:
                    action(command[name])
        except RobustbeamError as error:
            self._warn_refused(f"command ignored: {error}")
