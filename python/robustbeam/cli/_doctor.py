"""`robustbeam doctor`: check the installation, and give the remedy for each fault."""

import argparse

from robustbeam.installation import examine


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It changes nothing. The exit status is 1 if it finds a fault."


def execute(args: argparse.Namespace) -> int:
    faults = 0
    for finding in examine():
        print(f"{finding.verdict:<6} {finding.topic:<13} {finding.text}", flush=True)
        if finding.remedy:
            print(f"{'':<20} remedy: {finding.remedy}")
        faults += finding.verdict == "FAULT"
    print(f"\n{faults or 'No'} fault{'' if faults == 1 else 's'} found.")
    return int(faults > 0)
