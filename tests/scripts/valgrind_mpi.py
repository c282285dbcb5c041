"""Runs the MPI example on one rank under valgrind. MPI's own reports are not ours to mend."""

import os
import subprocess
import sys
import tempfile
from xml.etree import ElementTree

with tempfile.NamedTemporaryFile() as report:
    options = ["--xml=yes", f"--xml-file={report.name}", "--child-silent-after-fork=yes"]
    alone = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self", "OMPI_MCA_pml": "ob1"}
    subprocess.run([sys.argv[1], *options, sys.argv[2]], env=os.environ | alone, check=True)
    for error in ElementTree.parse(report.name).iter("error"):
        libraries = [frame.text or "" for frame in error.iter("obj")]
        is_mpi = any(name in library for library in libraries for name in ["mpi", "pmix", "event"])
        is_ours = any("libvolterra" in library for library in libraries)
        is_leak = error.findtext("kind", "").startswith("Leak")
        is_harmless = error.findtext("kind") == "Leak_PossiblyLost" or (is_leak and not is_ours)
        assert is_harmless or (is_mpi and not is_ours), ElementTree.tostring(error, "unicode")
