import subprocess
import sys

import pytest

ABANDONED = """
import threading, tqdm, gmpp
holder = threading.Thread(target=tqdm.tqdm.get_lock().mp_lock.acquire)
holder.start()
holder.join()
print([len(gmpp.AA((0, 1)).run([0], [0], progress=show).losses) for show in (None, True)])
"""


@pytest.mark.slow
def test_a_run_does_not_wait_for_the_lock_of_a_killed_process():
    output = subprocess.check_output([sys.executable, "-c", ABANDONED], text=True, timeout=60)
    assert output == "[1, 1]\n"
