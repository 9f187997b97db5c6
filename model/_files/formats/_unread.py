"""The formats that are refused by name, so that none is mistaken for a table."""

import re
from typing import NoReturn

from ..._errors import InputError

_LINKS = "Export its links as CSV, under the headings source,target"
_MESH = "Save it as OFF or OBJ, as meshio or MeshLab can"
_UNPACK = "Unpack it, and read the network's own file"
_GRAPH_TOOL = 'Download the CSV zip if it is from Netzschleuder, or use g.save("network.graphml")'
_R = 'In R, save a matrix or a list of links with write.csv, or use write_graph(g, file, "graphml")'
_FRAME = "Load it with pandas, and save it with to_csv(file, index=False)"
_ARRAY = "Save its matrix with numpy.save"


def _through(reader: str) -> str:
    return f"Load it with {reader}, and save it as GraphML"


# Each format's name, a regular expression for its first bytes, and the remedy.
_BINARY = [
    ("graph-tool's format", rb"\xe2\x9b\xbe gt", _GRAPH_TOOL),
    ("compressed with Zstandard", rb"\x28\xb5\x2f\xfd", "Unpack it with zstd -d"),
    ("Parquet", rb"PAR1[\x00-\x08\x15]", _FRAME),
    ("Arrow or Feather", rb"ARROW1\x00|FEA1\x00", _FRAME),
    ("HDF5", rb"\x89HDF\r\n", f"{_ARRAY}, after loading it with h5py"),
    ("NetCDF", rb"CDF[\x01\x02\x05]", _ARRAY),
    ("NIfTI or CIFTI", rb"(.{344}n\+1|.{4}n\+2)\x00", f"{_ARRAY}, after loading it with nibabel"),
    ("R's RData or RDS", rb"RD[ABX][23]\n[ABX]\n|X\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n", _R),
    ("an SQLite database", rb"SQLite format 3\x00", _LINKS),
    ("a tar archive", rb".{257}ustar[ \x00]", _UNPACK),
    ("a 7z or RAR archive", rb"7z\xbc\xaf|Rar!\x1a", _UNPACK),
    ("NetworKit's binary format", rb"nkbg\d{3}\x00", _through("NetworKit")),
    ("a pickle of PyTorch", rb"PK\x03\x04.{26}[^/]{0,200}/data\.pkl", _ARRAY),
    ("PLY", rb"ply\s+(format|comment) ", _MESH),
    ("binary OFF", rb"\w{0,6}OFF BINARY", "Save it as text"),
    ("VTK", rb"# vtk DataFile", _MESH),
    ("a mesh of Gmsh or Medit", rb"\s*(\$MeshFormat|MeshVersionFormatted)\b", _MESH),
]
# The same for text. These are searched for near the top.
_TEXT = [
    (
        "Graphviz DOT",
        r'(?i)(^|\*/)[ \t]*(strict\s+)?(di)?graph\b\s*("[^"]*"|[^\s,;{]*)\s*(//.*\s*)?\{(?![\'}])',
        _through("networkx.nx_pydot.read_dot"),
    ),
    (
        "UCINET DL",
        r"(?i)\A([ \t]*([#%].*)?\n)*+[ \t]*dl\b[\s,:]*+"
        r"((n[rcm]?|format)\s*=|[\s\S]*\b(data|labels)[ \t]*:)",
        "Export it from UCINET or Gephi as Pajek or GraphML",
    ),
    ("NetDraw's VNA", r"(?i)^\*(node|tie) data", _through("Gephi")),
    ("GUESS GDF", r"(?i)\A\s*nodedef>", _through("Gephi")),
    ("LEDA", r"^LEDA\.GRAPH", _through("networkx.read_leda")),
    ("Tulip", r"\A\s*\(tlp\b", _through("Gephi")),
    ("DIMACS", r"^p\s+(edges?|col|sp|max|min|asn|tw|ds|hs|cep)\s+\d+\s+\d+", _LINKS),
    ("graph6 or sparse6", r"\A>>(di)?(graph|sparse)6<<", _through("networkx or nauty")),
    (
        "a MATPOWER case",
        r"^\s*(function\s+(mpc\b|\[\s*baseMVA)|mpc\.(version|bus|branch)\s*=)",
        "In MATLAB, save its links with writematrix(mpc.branch(:, 1:2), 'links.csv')",
    ),
    ("IEEE's common data format", r"^BUS DATA FOLLOWS", _LINKS),
    ("a TNTP road network", r"^<NUMBER OF (ZONES|NODES)>", _LINKS),
    ("TSPLIB or SteinLib", r"(?i)^(EDGE_WEIGHT_TYPE\s*:|EDGE_DATA_FORMAT\s*:|33D32945\s)", _LINKS),
    ("Network Workbench's NWB", r"(?i)^\*Nodes\b.*\n\s*id\*int", _LINKS),
    ("LEMON's LGF", r"^@nodes\s*\n[\s\S]*?\blabel\b", _LINKS),
    (
        "Scotch's format",
        r"\A0\n\d+\s+\d+\n[01]\s+[01]{3}\n",
        "Convert it to Matrix Market with gcv",
    ),
    ("GraphStream's DGS", r"\ADGS00\d\n", _LINKS),
    ("Ligra's format", r"\A(Weighted)?Adjacency(Hyperg|G)raph\s*\n", _LINKS),
    ("gSpan's format", r"\A\s*(t (# )?\d+( \d+)?\s*\n)(v \d+ .*\n){2}", _LINKS),
    ("RDF", r"(?i)^@prefix\s+\S*:\s*<|\A<http\S+> <http\S+> .* \.$", _LINKS),
    (
        "Harwell-Boeing",
        r"(?i)\A.*\n[ \d]+\n[rcpi][suhzr][ae] +\d+ +\d+ +\d+.*\n *\(",
        "Download it as Matrix Market, or use scipy.io.hb_read and mmwrite",
    ),
    ("STL", r"\A\s*solid\b.*\s+facet\s+normal", _MESH),
    ("Octave's text format", r"\A# Created by Octave", "Save it with save -v7"),
    ("a Git LFS pointer", r"\Aversion \S+git-lfs", "Fetch the file itself with git lfs pull"),
]
# The formats that only their suffix gives away.
_SUFFIXES = [
    ("graph-tool's format", r"\.gt\.zst", _GRAPH_TOOL),
    ("graph6", r"\.(g6|graph6)", _through("networkx.read_graph6")),
    ("sparse6", r"\.(s6|sparse6)", _through("networkx.read_sparse6")),
    ("STL", r"\.stl", _MESH),
    ("a mesh of Gmsh, ANSYS or VTK", r"\.(msh|vtu|vtp)", _MESH),
    ("the Trivial Graph Format", r"\.tgf", _through("yEd or Gephi")),
    ("a neuron's shape in SWC", r"\.swc", _LINKS),
    ("a file of UCINET", r"\.##[hd]", "Export it from UCINET as Pajek"),
    ("a project of Gephi or Cytoscape", r"\.(gephi|cys)", "Export its network as GraphML"),
]


def _refuse(name: str, remedy: str) -> NoReturn:
    raise InputError(f"It is {name}, which is not read. {remedy}.")


def refuse_by_name(file_name: str) -> None:
    """Raise if a file's suffix is that of a format that is not read."""
    for name, pattern, remedy in _SUFFIXES:
        if re.search(f"{pattern}$", file_name):
            _refuse(name, f"{remedy}. If it is a table after all, set format")


def refuse_by_bytes(data: bytes) -> None:
    """Raise if a file begins as a format that is not read."""
    for name, pattern, remedy in _BINARY:
        if re.match(pattern, data, re.DOTALL):
            _refuse(name, remedy)


def refuse_by_text(head: str) -> None:
    """Raise if the top of a text has the marks of a format that is not read."""
    for name, pattern, remedy in _TEXT:
        if re.search(pattern, head, re.MULTILINE):
            _refuse(name, remedy)
