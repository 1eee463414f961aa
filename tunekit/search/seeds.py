"""The seeds that simulators are given."""

import hashlib
import secrets

_HALF = 15
_MASK = (1 << _HALF) - 1


def new_campaign_seed() -> int:
    return secrets.randbelow(2**31 - 1) + 1


def trial_seed(campaign_seed: int, trial: int, confirming: bool = False) -> int:
    """A seed from 1 to 2**30 that no other trial of the campaign gets.

    A Feistel network shuffles the numbers one to one, so seeds look unrelated but never collide.
    """
    left, right = divmod(2 * trial + confirming, _MASK + 1)
    for step in range(4):
        digest = hashlib.blake2s(f"{campaign_seed} {step} {right}".encode(), digest_size=2).digest()
        left, right = right, left ^ (int.from_bytes(digest) & _MASK)
    return (left << _HALF | right) + 1
