"""Which labels are EEG, what they are called, and what a unit means."""

import mne
import pytest

from eegaffect_devices.channels.identification import canonical_name, identify_channels, pick_channels
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.channels.units import microvolts_per
from eegaffect_devices.core.errors import InputError


def names(labels, **options):
    return ",".join(identify_channels(labels.split(","), ReadingOptions(**options)).names)


def test_every_site_of_mnes_biosemi_and_easycap_montages_is_known():
    sites = [name for cap in ("biosemi64", "easycap-M1") for name in mne.channels.make_standard_montage(cap).ch_names]
    assert [canonical_name(name.upper()) for name in sites] == sites


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("EEG F3-REF,fp1-le,EEG.F4,RAW_AF7,FZ,C4..,O1 (uV),C3-M2", "F3,Fp1,F4,AF7,Fz,C4,O1,C3"),
        ("T3,T4,T5,T6", "T7,T8,P7,P8"),
        ("F3,CQ_F3,EQ.F3,POW.F3.Alpha,Delta_F3,Right AUX,EOG,EEG EKG1-REF,EEG ROC-REF,EEG.RawCq,C4", "F3,C4"),
        ("EEG Fpz-Cz,EEG Pz-Oz,EOG horizontal", "Fpz-Cz,Pz-Oz"),
        ("F3-Cz,F4-Cz,C4-Cz", "F3,F4,C4"),
        ("F3,F3,C4", "F3,F3_2,C4"),
        ("F3,C4,EEG SP1-REF", "F3,C4,EEG SP1-REF"),
        ("A3,A4,B1,B2,C4,F3,Status", "A3,A4,B1,B2,bank-C4,bank-F3"),
        ("A1,A2,C4,F3", "A1,A2,C4,F3"),
        (",,", "ch1,ch2,ch3"),
        ("EEG F3,EEG C4,EEG A2-A1,M1-M2", "F3,C4,A2-A1,M1-M2"),
        ("1Z,2Z,1L,3RB,4RD,X1,EOG1,BIP1", "1Z,2Z,1L,3RB,4RD"),
        ("Z1,Z2,L1,LL1,R1,RR1,EOG", "Z1,Z2,L1,LL1,R1,RR1"),
        ("time,left,right,battery", "left,right"),
    ],
)
def test_labels(labels, expected):
    assert names(labels) == expected


def test_names_can_be_given_for_all_channels_or_for_the_eeg():
    assert names("time,ch1,ch2", channel_names="-,t3,C4") == names("time,ch1,ch2", channel_names="T7,C4") == "T7,C4"
    with pytest.raises(InputError, match="gives 1 names, but there are 2 EEG channels among 3"):
        names("time,ch1,ch2", channel_names="F3")


def test_a_mapped_channel_replaces_the_one_that_had_its_name():
    plan = identify_channels(["AF3", "F3", "FC6"], ReadingOptions(channel_map={"f3": "af3", "C4": "FC6"}))
    assert (plan.indices, plan.names) == ((0, 2), ("F3", "C4"))
    with pytest.raises(InputError, match="refers to Cz"):
        names("F3,C4", channel_map={"F3": "Cz"})


def test_a_missing_channel_is_never_replaced():
    assert pick_channels(["F3", "T7"], ["t3", "F3"]) == [1, 0]
    with pytest.raises(InputError, match=r"no channel C4.*--channel-map C4:T7"):
        pick_channels(["F3", "T7"], ["F3", "C4"])


@pytest.mark.parametrize(
    ("units", "factor"),
    [("uV µV \u03bcV ÂµV microvolts -6", 1), ("mV millivolt -3", 1e3), ("V volts 0", 1e6), ("g degC Boolean 1", None)],
)
def test_units(units, factor):
    assert {microvolts_per(unit) for unit in units.split()} == {factor}


@pytest.mark.parametrize("option", ["rate=0", "rate=nan", "rate=fast", "unit=ohm", "channel_map=F3"])
def test_an_option_that_makes_no_sense_is_refused(option):
    name, text = option.split("=")
    with pytest.raises(InputError, match=name.replace("_", " ")):
        ReadingOptions.from_text({name: text})
