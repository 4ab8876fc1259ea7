import subprocess
import sys


def test_help_answers_without_the_slow_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "pitplan", "--help"]
    answer = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in answer.stderr.splitlines()}
    assert "Schedule a case" in answer.stdout
    assert "click" in imported
    assert imported.isdisjoint({"pandas", "numpy", "pyarrow", "pydantic", "plotly", "openpyxl"})
