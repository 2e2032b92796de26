"""What a logbook's headers say: the names that mean a role, and those that only may."""

import numpy as np

from cpue._common.tables.names import USUAL, is_no_amount, mentions, word_list, words_of

NAMES = {
    **USUAL,
    "square": word_list(
        "square ices_rectangle ices_rect ices_square rectangle rect stat_rec stat_rect statistical_rectangle "
        "cwp cwp_grid cwp_code c_square grid grid_code"
    ),
}
SPECIES = word_list(
    "species spp sp svspp taxon taxa scientific_name common_name aphia especie espèce 魚種 鱼种 어종 вид"
)
_HAUL = word_list("haul set tow sets hauls tows operation event station cast sample lance")
_IDENTIFIERS = word_list("id no nr num number code key ref")
# Words that suggest a role in a header that does not clearly mean it
_HINTS = {
    "catch": (*USUAL["catch"], *word_list("landed retained discards discarded")),
    "effort": (*USUAL["effort"], *word_list("hook duration dur soak swept")),
    "lon": word_list("lon long longitude lng 経度 经度 經度 경도 долгота"),
    "lat": word_list("lat latitude 緯度 纬度 위도 широта"),
}
# Words that make a header mean something else, as in `catch_rate` or `hooks_per_basket`
_OTHER_MEANINGS = word_list(
    "per rate cpue between btw basket since after before date time day year month id code type unit units "
    "size depth value price log ln by area zone source flag lag prop share percent pct"
)


def hints_at(column: str, role: str) -> bool:
    words = words_of(column)
    other = any(word in _OTHER_MEANINGS for word in words) and "swept" not in words
    return (
        role in _HINTS
        and mentions(column, _HINTS[role])
        and not (other or "/" in column or is_no_amount(column))
    )


def may_number_hauls(column: str) -> bool:
    """`EFFORT_NO` and `sets_no` may count the sets or number them. `hooks_no` counts."""
    *stem, last = words_of(column) or ("",)
    return last in _IDENTIFIERS and "".join(stem) in ("effort", *_HAUL)


def identifies_hauls(column: str) -> bool:
    text = "".join(words_of(column))
    return any(text == stem + end for stem in _HAUL[:3] + _HAUL[6:] for end in ("", "join", *_IDENTIFIERS))


def names_species(column: str) -> bool:
    return mentions(column, SPECIES) and not mentions(column, word_list("target targeted targeting main"))


def may_be_species_codes(column: str, values: np.ndarray) -> bool:
    """`species_1` and `n_species` may hold catches or counts. Codes are whole, and seldom start from zero."""
    words = words_of(column)
    if (values % 1 > 0).any() or words[0] in ("n", "num", "number"):
        return False
    return not (values == 0).any() or words[-1] in _IDENTIFIERS or len(words) == 1
