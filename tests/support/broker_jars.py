"""Apache Kafka's jars, fetched by Maven once. Run as a module, it fetches them ahead of the tests."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

POM = Path(__file__).with_name("broker.pom.xml")
CACHE = Path(__file__).parents[2] / ".cache"
OLDEST_JAVA = 17


class BrokerError(Exception):
    """The test broker cannot be had. The message says why."""


@cache
def classpath(pom=POM, product="Apache Kafka"):
    _require_java(product)
    CACHE.mkdir(exist_ok=True)
    listing = CACHE / f"kafka-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}.classpath"
    with (CACHE / "kafka.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (listing.exists() and all(Path(jar).is_file() for jar in listing.read_text().split(os.pathsep))):
            _resolve(pom, product, listing)
        return listing.read_text()


def _require_java(product):
    need = f"{product} needs Java {OLDEST_JAVA} or later"
    cure = "On Debian: apt-get install default-jre-headless"
    if not shutil.which("java"):
        raise BrokerError(f"{need}, and there is no `java` on the PATH. {cure}")
    banner = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(\d+)', banner)
    if not version or int(version[1]) < OLDEST_JAVA:
        raise BrokerError(f"{need}, and `java -version` says: {banner.strip()}\n{cure}")


def _resolve(pom, product, listing):
    if not shutil.which("mvn"):
        raise BrokerError(
            f"Maven fetches {product}, and there is no `mvn` on the PATH. On Debian: apt-get install maven"
        )
    print(f"Fetching {product} with Maven, this once...", file=sys.stderr)
    goal = ["dependency:build-classpath", f"-Dmdep.outputFile={listing}", "-Dmdep.regenerateFile=true"]
    maven = subprocess.run(["mvn", "--batch-mode", "--quiet", "--file", pom, *goal], capture_output=True, text=True)
    if maven.returncode:
        raise BrokerError(f"Maven could not fetch {product}:\n{maven.stdout}{maven.stderr}")


if __name__ == "__main__":
    try:
        classpath()
    except BrokerError as error:
        sys.exit(str(error))
