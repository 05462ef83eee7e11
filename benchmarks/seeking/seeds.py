"""Which seeds are for development, and which stand behind the published figures."""

#: Develop and tune on the seeds below 20000. Every published figure comes from this seed onward.
FIRST_HELD_OUT_SEED = 940000
#: The peers' settings are chosen on these.
TUNING_SEEDS = range(3)
FIRST_DEVELOPMENT_SEED = TUNING_SEEDS.stop

_DEVELOPMENT_INSTANCES = 15
_FIRST_HELD_OUT_INSTANCE = 101


def coco_instance(seed: int) -> int:
    """Return the instance of a COCO function that goes with `seed`."""
    if seed >= FIRST_HELD_OUT_SEED:
        return _FIRST_HELD_OUT_INSTANCE + seed - FIRST_HELD_OUT_SEED
    return 1 + seed % _DEVELOPMENT_INSTANCES
