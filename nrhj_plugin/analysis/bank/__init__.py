"""Template banks for matched-filter searches. See docs/banks.md."""

from nrhj_plugin.analysis.bank.building import Bank, build_bank
from nrhj_plugin.analysis.bank.injections import Injections
from nrhj_plugin.analysis.bank.region import Region

__all__ = ["Bank", "Injections", "Region", "build_bank"]
