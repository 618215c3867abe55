// A SoapySDR module with the habits of real radios. It touches no hardware and no network.
//
// Sample n of channel m is ((n mod 2^20) / 2^21, m / 8 + MHz / 10^4), so each shows when and where
// it was taken. The argument `habit` adds one awkward habit, and `log` names a file for its calls.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <thread>

using namespace std::chrono;
using SoapySDR::Kwargs;

class StandIn : public SoapySDR::Device {
    const std::string habit;
    std::ofstream log;
    double rate = 1e5, tuned[2] = {100e6, 100e6}, heard = 100e6, gains[2] = {3, 9};
    bool automatic[2] = {true, true};
    long long position = 0, reads = 0, locks_at = 0;
    steady_clock::time_point began;
    static constexpr long long NOW = 5'000'000'000, LOST = 777, MOST = 363;

public:
    StandIn(Kwargs args) : habit(args["habit"]), log(args["log"], std::ios::app) {
        if (habit == "busy") throw std::runtime_error("the device is busy");
    }
    ~StandIn() { log << "closed" << std::endl; }

    size_t getNumChannels(int) const override { return habit == "single" ? 1 : 2; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"RX1", "RX2"}; }
    void setAntenna(int, size_t m, const std::string &name) override {
        log << "antenna " << m << " " << name << std::endl;
    }

    void setSampleRate(int, size_t, double wanted) override { rate = std::min(wanted, 4e5); }
    double getSampleRate(int, size_t) const override { return rate; }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }
    double getFrequency(int, size_t m) const override { return tuned[m]; }
    void setFrequency(int, size_t m, double hertz, const Kwargs &) override {
        tuned[m] = hertz;
        locks_at = position + rate / 20;  // Until then, older samples are still in the buffers.
    }

    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t m, bool on) override { automatic[m] = on; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 76}; }
    double getGain(int, size_t m) const override { return gains[m]; }
    void setGain(int, size_t m, double gain) override { gains[m] = gain; }

    bool hasHardwareTime(const std::string &) const override { return habit != "clockless"; }
    long long getHardwareTime(const std::string &) const override { return NOW; }

    SoapySDR::Stream *setupStream(
        int, const std::string &format, const std::vector<size_t> &channels, const Kwargs &
    ) override {
        if (habit == "apart" || format != "CF32" || channels != std::vector<size_t>{0, 1})
            throw std::runtime_error("invalid channel selection");
        return reinterpret_cast<SoapySDR::Stream *>(this);
    }

    int activateStream(SoapySDR::Stream *, int flags, long long at, size_t) override {
        if (hasHardwareTime("") && !(flags & SOAPY_SDR_HAS_TIME && at > NOW))
            throw std::runtime_error("stream now on multiple channels will fail to time align");
        for (int m : {0, 1})
            log << "gain " << m << " " << gains[m] << (automatic[m] ? " auto" : "") << std::endl;
        began = steady_clock::now();
        return 0;
    }

    int deactivateStream(SoapySDR::Stream *, int, long long) override {
        log << "deactivated" << std::endl;
        return 0;
    }

    int readStream(
        SoapySDR::Stream *, void *const *rows, size_t room, int &flags, long long &time, long
    ) override {
        std::this_thread::sleep_until(began + duration<double>(position / rate));
        if (++reads == 1 || habit == "silent") return SOAPY_SDR_TIMEOUT;
        if (reads % 150 == 0) {
            if (habit == "unplugged" && reads > 150) throw std::runtime_error("LIBUSB_ERROR_NO_DEVICE");
            if (habit == "skips") position += LOST;  // Only the time stamps show it.
            if (habit == "overflows" || habit == "clockless") {
                position += LOST;
                return SOAPY_SDR_OVERFLOW;
            }
        }
        flags = hasHardwareTime("") ? SOAPY_SDR_HAS_TIME : 0;
        time = flags ? NOW + std::llround(position * 1e9 / rate) : 0;
        const long long count = std::min<long long>(room, MOST);
        for (long long n = 0; n < count; n++, position++) {
            if (position >= locks_at) heard = tuned[0] == tuned[1] ? tuned[0] : 0;
            for (int m : {0, 1})
                static_cast<std::complex<float> *>(rows[m])[n] =
                    std::complex<float>(position % (1 << 20) / double(1 << 21), m / 8. + heard / 1e10);
        }
        return count;
    }
};

static SoapySDR::Registry registration(
    "stand_in",
    [](const Kwargs &args) { return SoapySDR::KwargsList{args}; },
    [](const Kwargs &args) -> SoapySDR::Device * { return new StandIn(args); },
    SOAPY_SDR_ABI_VERSION
);
