"""What a column's name says that it holds."""

import html
import re
import unicodedata
from urllib.parse import unquote

from pyranode.station.roles import ROLES


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_GHI = _set(
    "ghi gh global glob globale globalstrahlung globalstraling cglo swd swdn swdown swin "
    "kdown rsds swgdn dswrf ghor 全天日射量 总辐射"
)
_DHI = _set("dhi dh dif diff diffuse diffus difusa diffusstrahlung dhor 散乱日射量")
_DNI = _set("dni bni bn direct directa direkt beam direktstrahlung 直達日射量")
_POA = _set("poa gti gii tilt tilted inclined 傾斜面日射量")
# Beside a word for light these mean a plane too, unless the name also says that it is horizontal.
_ASLANT = _set(
    "inc incl incline inclinee inclinada inclinado inclinata geneigt modulebene inplane slope "
    "sloped array module panel collector eff effective vertical wall facade tracker tracking "
    "north south east west axis fixed"
)
_LEVEL = _set("ghi dhi horizontal horizontale horiz hor")
_BEAM_ON_LEVEL = r"(?i)bhi|(?:beam|direct)[ _]?h(?![a-z])"
_REFERENCE = _set("ref reference")
# Names like these mean GHI only where nothing else does, and only with no other word beside them.
_SUNLIGHT = _set(
    "solar slr slrw irradiance irradiation irrad irr radiation rad srad pyranometer pyr sw "
    "shortwave insolation radiacion radiacao einstrahlung rayonnement sol "
    "solarradiation solarrad solrad irradiancia radiazione irraggiamento straling "
    "日射量 일사 辐照度"
)
_FILLERS = _set(
    "avg mean average smp tot total horizontal horiz in down dw downwelling incoming fd value "
    "measured w kw wh kwh mj kj j m wm kwm mv sqm per k watts sq cm sensor set surface"
)
# Statistics, flags, models, and quantities that share a word with irradiance.
_SOMETHING_ELSE = _set(
    "std stdev stddev sd dev max min maximum minimum hst sqr var samples count n flag flags qc "
    "quality status source uncert uncertainty err error clear clearsky cs csky mcclear model "
    "modeled modelled est estimate estimated pred predicted forecast extra toa etr accumulated "
    "cum cumulative daily temp temperature par ppfd uv uva uvb ir lw longwave illum illuminance "
    "net up upwelling reflected albedo fraction ratio index angle azimuth zenith wind pressure "
    "sensitivity offset rear back bak deviation variance median peak hi high highest lowest qflag "
    "clrsky theoretical extraterrestrial duration sunshine qf qual code sigma cnt rms range "
    "tmx tmn kt percentile 品質情報 均質番号"
)
# The other roles are known only by these words, in any order, beside fillers. A role that is not
# listed here is known by its own name.
_OTHER_ROLES = {
    "ghi_up": "ghi up, swu, sw up, swup, sw out, swout, uw solar, solar up, shortwave up, "
    "upwelling shortwave, upwelling solar, reflected, ghi reflected, global reflected, rhi",
    "albedo": "albedo",
    "poa_rear": "poa rear, poa back, rear poa irradiance, rear irradiance",
    "temp_air": "temp air, air temperature, air tc, air t, air tf, tair, tamb, t amb, "
    "ambient temp, ambient temperature, temp out, outside temperature, outdoor temperature, "
    "dry bulb, dry bulb temperature, lufttemperatur, 気温",
    "temp_module": "temp module, module temperature, tmod, t mod, t module, mod temp, "
    "panel temperature, bom temp, modultemperatur",
    "wind_speed": "wind speed, windspeed, ws, wspd, wind spd, wind vel, wind velocity, "
    "windgeschwindigkeit, 風速",
    "power": "power, ac power, active power, pac, p ac",
}
_BY_WORDS = {
    _set(each): role
    for role in ROLES.keys() - {"ghi", "dhi", "dni", "poa", "reference"}
    for each in _OTHER_ROLES.get(role, role.replace("_", " ")).split(",")
}
_FILLERS_BESIDE_GHI = _set("avg mean average measured w wm m ms s c f kw deg degc mph kph kmh")
_PVGIS = {"g(h)": "ghi", "gd(h)": "dhi", "gb(n)": "dni"}
_CLEAR_SKY = _set("clear sky clearsky cs csky mcclear")
_TIME = _set(
    "time timestamp datetime date ts stamp epoch unix utc gmt year doy yyyy hh hhmm fecha hora "
    "datum zeit uhrzeit zeitstempel heure horodatage 日時 時刻 日付 年月日 年月日時 tmstamp "
    "yyyymmdd yyyymmddhh yyyymmddhhmm aaaammjj aaaammjjhh 일시 时间"
)


def plain(text: str) -> str:
    """Return text with no escapes, accents, superscripts or full-width letters."""
    if re.search(r"%[2-9A-F][\dA-F]|&#?\w+;", text):
        text = html.unescape(unquote(text))
    letters = unicodedata.normalize("NFKD", text)
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def folded(name: str) -> str:
    """Return a name as it is compared with one that was typed."""
    return " ".join(plain(name).split()).casefold()


def without_brackets(name: str) -> str:
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", name).strip()


def squeezed(name: str) -> str:
    """Return a name with no unit, case or punctuation: AOD_500 (-) is aod500."""
    return re.sub(r"[\W_]+", "", without_brackets(folded(name))) or folded(name)


def words(name: str) -> list[str]:
    """Split a name at punctuation, digits and capitals: POAIrrad1_Avg is poa, irrad, avg."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", plain(name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def names_time(name: str) -> bool:
    """Whether a column's name says that it holds dates or times."""
    return not _TIME.isdisjoint(words(name)) or words(name) == ["observation", "period"]


def clear_sky_role(name: str) -> str | None:
    """Return the role of a name such as ghi_clear or Clear sky DHI."""
    found = words(name)
    others = [word for word in found if word not in _CLEAR_SKY]
    return role_of(" ".join(others))[0] if others != found else None


def marks_another_value(text: str) -> bool:
    """Whether a row under a name calls its column a statistic or a flag."""
    return bool(re.match(r"(?i)(?:max|min|std|tmx|tmn|hst|flag|qc|quality)\b|品質|均質|現象", text))


def _tilted(name: str, found: set[str]) -> bool:
    if found & _POA or re.fullmatch(r"g ?\(([1-9]\d?|i)\)", folded(name)):
        return True
    # Such as 30°, or 40S for a plane that faces south.
    angle = re.search(r"(?<![\d.])[1-9]\d? ?(?:°|deg(?:rees?)?)(?! ?[a-z])", folded(name))
    facing = re.search(r"(?<![^\s_(\[-])[1-9][05][NSEW](?![A-Za-z/])", name)
    light = found & (_GHI | _DHI | _SUNLIGHT | {"beam"})
    aslant = "plane" in found or (light and (angle or facing or found & _ASLANT))
    return bool(aslant and not found & (_LEVEL | {"normal"}))


def role_of(name: str) -> tuple[str | None, int]:
    """Return the role that a column's name suggests, or None, and the rank of that suggestion.

    The rank is 0 for the role's own name, 1 for another known name, and 2 for a guess.
    """
    # "1-min" is an interval, where "min" alone is a statistic; S/N is a serial number.
    name = re.sub(r"(?i)(?<![a-z\d])\d+[ -]?min\b|\bs/n\b", " ", plain(name[:200]))
    found = set(words(name))
    if re.search(r"\d[NSEW]\b", name):  # a bearing, where n alone is a count
        found -= {"n"}
    if role := _BY_WORDS.get(frozenset(words(without_brackets(name))) - _FILLERS_BESIDE_GHI):
        return role, 0 if squeezed(name) == squeezed(role) else 1
    if found & _SOMETHING_ELSE or "units" in words(without_brackets(name)):
        return None, 0
    if role := _PVGIS.get(folded(name)):
        return role, 1
    if _tilted(name, found):
        role = None if found & (_DHI | _DNI) else "poa"
    elif found & _DHI:
        role = None if found & _DNI else "dhi"
    elif found & _DNI:
        role = None if found & _LEVEL or re.search(_BEAM_ON_LEVEL, name) else "dni"
    elif found & _REFERENCE:
        role = "reference" if found <= _REFERENCE | _GHI | _SUNLIGHT | _FILLERS else None
    elif found & _GHI:
        role = None if "normal" in found else "ghi"
    else:
        # What follows a unit and a comma is the label of a sensor.
        bare = set(words(re.sub(r"(/m\^?2),.*", r"\1", without_brackets(name))))
        vague = bare & _SUNLIGHT or re.match(r"slr(k?w|[mk]j)", folded(name))
        others = bare - _SUNLIGHT - _FILLERS - {"slrk", "slrkw", "slrmj", "slrkj"}
        return ("ghi", 2) if vague and not others else (None, 0)
    # ghi and ghi_2 are two sensors, and neither comes first.
    own = re.fullmatch(rf"{role}[ _.-]?(\d*|[ab])", folded(without_brackets(name)))
    return role, 0 if own else 1
