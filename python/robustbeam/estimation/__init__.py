"""Private: statistics of snapshots. Pure functions, with one published method a file."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.estimation._angles import (
        distance_of_odds,
        distance_to,
        normalised,
        odds_of_distance,
    )
    from robustbeam.estimation._band_subspaces import BandSubspaces
    from robustbeam.estimation._bin_signatures import BinSignatures, bin_signatures
    from robustbeam.estimation._bursts import block_powers, blocks_on
    from robustbeam.estimation._capon import capon_spectrum
    from robustbeam.estimation._circle import circle_centre
    from robustbeam.estimation._constant import Constant, judge_constant
    from robustbeam.estimation._constant_modulus import fit_modulus, steadiest
    from robustbeam.estimation._covariance import sample_moments
    from robustbeam.estimation._cumulants import cumulant_matrices
    from robustbeam.estimation._dc import carrier_coupling, significant_mean
    from robustbeam.estimation._dead_channels import live_channels
    from robustbeam.estimation._delay import Delay, find_delay
    from robustbeam.estimation._directions import look_alikes, peaks, split_by_direction
    from robustbeam.estimation._eigen import Eigen
    from robustbeam.estimation._factor_analysis import common_factor, noise_bound, relative_noise
    from robustbeam.estimation._fading import fading_shares
    from robustbeam.estimation._flat_weights import excess_of, flat_excess
    from robustbeam.estimation._frost import frost_taps, tap_spectra
    from robustbeam.estimation._kurtosis import kurtosis, power
    from robustbeam.estimation._occupancy import occupied_band, when_on
    from robustbeam.estimation._periodogram import BINS, band_covariances, flat_floor
    from robustbeam.estimation._score_signature import score_signatures
    from robustbeam.estimation._separation import Separation, separate
    from robustbeam.estimation._signature import (
        Distances,
        Signature,
        combine,
        displacement,
        distances,
        equalised,
    )
    from robustbeam.estimation._sinr import MOST_SINR, sinr_from_moments
    from robustbeam.estimation._skew import relative_delays
    from robustbeam.estimation._smooth_response import smooth_response
    from robustbeam.estimation._smooth_signature import SmoothSignature
    from robustbeam.estimation._source_count import count_in_each, count_sources
    from robustbeam.estimation._tapered_spectra import (
        FRAME_WORTH,
        bin_covariances,
        filtered,
        flat_samples,
        tapered_spectra,
    )
    from robustbeam.estimation._weighted_variance import reweighted
    from robustbeam.estimation._welch import (
        BINS_ALIKE,
        FRAMES_ALIKE,
        MAIN_LOBE_BINS,
        frame_hop,
        frame_spectra,
        frame_window,
    )

__getattr__ = on_first_use(__name__)
