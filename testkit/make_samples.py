"""Write the sample captures: `python -m testkit.make_samples [DIRECTORY]`. The bytes never vary."""

import argparse
import gzip
from pathlib import Path

from testkit import bad_afternoon, raw, stories
from testkit.ilink2 import quickfix_log
from testkit.market.story import market
from testkit.quoter.story import OPTIONS, market_maker
from testkit.trading import INSTRUMENTS


def write_samples(directory: Path) -> None:
    stories.futures().write(directory / "futures.pcap")
    stories.ebs().write(directory / "ebs.pcap")
    stories.incident().write(directory / "incident.pcap")

    session = stories.ilink2()
    session.tape.write(directory / "ilink2.pcap")
    (directory / "ilink2.log").write_bytes(quickfix_log(session))

    rows = [f"{each.security_id},{each.symbol},{each.display_factor}\n" for each in INSTRUMENTS]
    (directory / "instruments.csv").write_bytes(
        "".join(["security_id,symbol,display_factor\n", *rows]).encode()
    )

    market_maker().write(directory / "market-maker.pcap")
    rows = [f"{each.security_id},{each.symbol},{each.display_factor},{each.group}\n" for each in OPTIONS]
    (directory / "options.csv").write_bytes(
        "".join(["security_id,symbol,display_factor,group\n", *rows]).encode()
    )

    floor = bad_afternoon.trade()
    capture = gzip.compress(raw.pcap(floor.tape.packets), mtime=0)
    (directory / "bad-afternoon.pcap.gz").write_bytes(capture)
    (directory / "contracts.csv").write_bytes(bad_afternoon.contracts().encode())
    (directory / "books.csv").write_bytes(bad_afternoon.books(floor).encode())

    (directory / "market.pcap").write_bytes(raw.pcap(market().packets))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the sample captures.")
    parser.add_argument("directory", nargs="?", type=Path, default=Path(__file__).parents[1] / "captures")
    write_samples(parser.parse_args().directory)
