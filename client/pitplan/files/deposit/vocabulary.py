"""Every name that a column is known by: mine packages' own, and Spanish, Portuguese, French, German and Russian.

A heading is compared without its case, accents, punctuation or unit. To teach the reader a name, add it here.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Names:
    """Each is a list parted by spaces."""

    plain: str = ""
    # Names that count only if no column has a plain one.
    weak: str = ""
    # What may stand before or after a name and leave its meaning alone, as in SG_OK. Each is a regular expression.
    affixes: str = ""
    # What makes an unused column worth a warning, if one of its words is like this. Each is a regular expression.
    hints: str = ""


_OF_BLOCK = "block blk bloque bloco bloc cell model"
# How a value was estimated, and which estimate it is.
_ESTIMATE = (
    r"ok sk ik mik uc nn idw ipd id\d krig kriged kriging kr est estimate estimated estimada final fin "
    r"avg average mean media moyenne insitu dil diluted res resource model block calc \d++"
)
GRADE_AFFIXES = (
    f"{_ESTIMATE} grade grd ley teor teneur gehalt содержание total tot wt weight mass head cap capped content"
)
_CENTRE = (
    "{0}c {0}cen {0}cent {0}centre {0}center {0}centroid centroid{0} centre{0} center{0} {0}coord coord{0} "
    "{0}coordinate {0}world world{0} mid{0} {0}mid {0}loc loc{0} {0}location {0}pos"
)
_OF_CENTRE = f"{_OF_BLOCK} centre center centroid centro centroide coord coordinate coordenada coordonnee utm mid world"
_SIZE = "{0}inc {0}size {0}siz size{0} dim{0} {0}dim {0}len {0}length length{0} {0}axislen {0}axislength blocksize{0}"
_WEAK_SIZE = "inc{0} delta{0} {0}dimension dimension{0} dimensao{0} tam{0} tamano{0} tamanho{0} taille{0} largo{0}"
_INDEX = "{0}index index{0} {0}ind {0}idx {1} {1}index index{1}"
_TONNES_OF = "{0}t {0}tonnes {0}tons {0}tonnage {0}mass tonnes{0}"
_TONNE_WORDS = "tonnes tonne ton tons tonnage tonelaje tonelagem toneladas tonelada tonnen"
_AS_SHARE = "fraction frac percent perc proportion prop flag factor out is"


def _tonnes_of(material: str, others: str = "") -> Names:
    """Other languages' words count only beside one for tonnes: alone, "mineral" is as likely to be a type."""
    pairs = [(word, tonnes) for word in (material, *others.split()) for tonnes in _TONNE_WORDS.split()]
    return Names(_TONNES_OF.format(material), " ".join(f"{word}{tonnes} {tonnes}{word}" for word, tonnes in pairs))


PLACE = {
    "x": Names(f"{_CENTRE.format('x')} east easting", "este leste est e rechtswert восток", _OF_CENTRE),
    "y": Names(f"{_CENTRE.format('y')} north northing", "norte nord n hochwert север", _OF_CENTRE),
    "z": Names(
        f"{_CENTRE.format('z')} elev elevation rl",
        "cota cote elevacion elevacao altitude altitud hohe отметка",
        _OF_CENTRE,
    ),
}
SIZES = {f"d{axis}": Names(_SIZE.format(axis), _WEAK_SIZE.format(axis), _OF_BLOCK) for axis in "xyz"}
INDICES = {
    **{f"i{axis}": Names(_INDEX.format(axis, letter)) for axis, letter in zip("xyz", "ijk", strict=True)},
    "bench": Names("level benchno benchindex", "banco bancada nivel banc gradin niveau"),
}
PUSHBACK = Names(
    "pushbackid pushbackname pb phase phaseid stage cutback",
    "fase etapa etape expansion",
    "id no num number name code pit mine mining",
)
CUT = Names("cutid cutname cutno miningcut")
PREDECESSOR = Names("predecessors predecessorid pred preds requires", "predecesor predecessora predecesseur")
ROCK_TYPE = Names(
    "rockcode lith litho lithology geology facies domain formation",
    "litologia lito lithologie geologia geologie dominio domaine tiporoca tiporocha typeroche",
)
AMOUNTS = {
    "tonnes": Names(
        "tonnage tons mass " + " ".join(_TONNES_OF.format(word) for word in ("rock", "total", "block")),
        f"{_TONNE_WORDS} masa massa masse tms dmt ktonnes тоннаж масса",
        f"{_OF_BLOCK} total tot rock roca rocha roche dry seco seca secas insitu metric short",
        r"\w*tonn\w* \w*tons? tonel\w* mass?[ae]? weight wt peso poids gewicht k?t mt [dw]mt tm[sh]?",
    ),
    "ore": _tonnes_of("ore", "mineral minerio minerai"),
    "oi": _tonnes_of("oi"),
    "waste": _tonnes_of("waste", "esteril lastre desmonte sterile"),
    "tcs": _tonnes_of("tcs"),
}
# Cubic feet to the short ton, in place of a density.
TONNAGE_FACTOR = "tf tfactor tonfactor tonnagefactor"
DENSITY = Names(
    "dens sg rho bd bulkdensity drydensity specificgravity",
    f"den dbd isbd densidad densidade densite dichte плотность pesoespecifico massevolumique {TONNAGE_FACTOR}",
    f"{_ESTIMATE} {_OF_BLOCK} bulk dry rock roca rocha seca seche aparente apparente relative",
    r"\w*dens\w* \w*dichte \w?sg\w? bd rho tf gravity",
)
VOLUME = Names("vol blockvolume", "volumen объем", f"{_OF_BLOCK} total")
SHARES = {
    "fill": Names(
        "in fillfraction fillfactor fraction proportion volfrac volumefraction fillvol rockfraction",
        "blockfactor blockfraction proporcion proporcao fraccion fracao",
        hints=r"\w*fill\w* partial",
    ),
    "air": Names("isair airfraction", "aire luft", _AS_SHARE, "air aire"),
    "topo": Names(
        "topography topografia topographie",
        affixes=f"{_AS_SHARE} below under bajo elev elevation rl z cota",
        hints=r"\w*topo\w* surf(ace)? superfi\w* ground terreno terrain dtm",
    ),
    "mined": Names(
        "depleted depletion minado minada extraido lavrado exploite extrait",
        affixes=_AS_SHARE,
        hints=r"(un|as)?mined\w* deplet\w* extracted excavated minad[oa] lavrad\w* void\w* stoped? remain\w* insitu",
    ),
}
# Dollars that a whole block earns or costs.
VALUE = Names(
    "valor valeur wert profit ebv bev bv beneficio lucro",
    affixes=f"{_OF_BLOCK} net neto economic economico econ eco total usd dollar",
)

# What a cell of text says of a block that is not there; and what may say so, or may be the code of a rock.
AIR_WORDS = ("air", "aire", "luft", "воздух")
DOUBTFUL_AIR_WORDS = (
    *("ar", "void", "vacio", "vazio", "vide", "above topo", "above surface", "sky"),
    *("mined", "mined out", "depleted", "minado", "extraido", "lavrado", "exploite"),
)
YES_WORDS = ("yes", "y", "true", "t", "si", "s", "sim", "oui", "vrai", "verdadero", "verdadeiro", "mined")
NO_WORDS = ("no", "n", "false", "f", "nao", "non", "faux", "falso", "unmined")

# Each element's other names. A case may call it by any of them.
ELEMENTS = {
    "bitumen": "bit bitu bitume betun betume",
    "fines": "fine finos",
    "au": "gold oro ouro or золото aut",
    "cu": "copper cobre cuivre kupfer медь cut tcu",
    "ni": "nickel niquel nit",
    "zn": "zinc zinco zink cinc znt",
    "pb": "lead plomo chumbo plomb blei pbt",
    "mo": "molybdenum moly molibdeno molibdenio molybdene mot",
    "ag": "silver plata prata argent silber agt",
    "pt": "platinum platino platina platine",
    "pd": "palladium paladio",
    "co": "cobalt cobalto",
    "sn": "tin estano estanho etain",
    "fe": "iron hierro fierro ferro fer eisen fet tfe",
}
# Symbols that are also short for a period, a point, a company or a serial number.
DOUBTFUL_SYMBOLS = ("pd", "pt", "co", "sn", "or")
# A grade that names no element.
GRADE = Names("ley teor teneur gehalt", affixes=_ESTIMATE)
# What estimation and planning write beside a grade or tonnes, under the same name.
DERIVED = (
    r"\w*var\w* lagr\w* std\w* dist\w* \w*samp\w* pass slope rec\w* price value cost metal oz \w*eq\w* "
    r"per status flag class code domain zone nsr rev\w*"
)
