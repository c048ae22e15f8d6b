"""Which settings have no effect under the others."""

from typing import Any

RESTAURANT = ("concentration", "discount", "history")
ZIPF = ("zipf", "zipf_plateau")
SOCIAL = ("mean_friends", "local_friends", "num_categories", "shares_per_user", "social_weight")
REGIONAL = ("period", "forgetting")
READ_BY = {
    "restaurant": (*RESTAURANT, *REGIONAL),
    "zipf": ZIPF,
    "social": (*ZIPF, *SOCIAL, *REGIONAL),
    "markov": (*ZIPF, "markov_states", "markov_stay"),
    "shot-noise": ("births_per_day", "volume_tail"),
}
OF_DEMAND = {name for names in READ_BY.values() for name in names}
SYNTHETIC = ("demand", "requests_per_user", "reversion", "popularity_noise", "shared_taste")


def idle_settings(config: Any) -> dict[str, str]:
    """Each such setting, and the reason."""
    unread = OF_DEMAND - set(READ_BY.get(config.demand, OF_DEMAND))
    has_shortlist = config.actions != "fractions"
    groups = [
        (unread, f"under demand={config.demand}", True),
        ((*OF_DEMAND, *SYNTHETIC), "on a trace", bool(config.trace)),
        (
            ("reversion",),
            "without popularity_noise",
            not config.popularity_noise and config.demand == "zipf",
        ),
        (("num_subcarriers",), "under spectrum=reuse", config.spectrum == "reuse"),
        (("path_loss_exponent",), "under path_loss=umi", config.path_loss == "umi"),
        (("carrier_ghz",), "without path_loss=umi", config.path_loss != "umi"),
        (
            ("num_clusters", "cluster_spread_m"),
            "without cell_layout=clusters",
            config.cell_layout != "clusters",
        ),
        (("trace_offset_hours",), "without peak_backhaul", config.peak_backhaul == 1),
        (("warm_up",), "without split=eval", config.split != "eval"),
        (("warm_slots",), "without warm_up=true", not config.warm_up),
        (("feature_columns",), "on a shortlist; set actions=fractions", has_shortlist),
        (("road_lanes",), "without cell_layout=road", config.cell_layout != "road"),
        (
            ("wire_delay", "wire_price"),
            "without wire_neighbours or wires",
            not (config.wire_neighbours or config.wires),
        ),
        (("macro_delay", "macro_price"), "without macro_cache_size", not config.macro_cache_size),
        (("remembered_days",), "without daily=true", not config.daily),
        (
            ("popularity_error_mean", "popularity_error_std"),
            "without observe_popularity=noisy",
            config.observe_popularity != "noisy",
        ),
    ]
    return {name: reason for names, reason, applies in groups if applies for name in names}
