"""Threads of which only one runs at a time, up to its next pause, so that a seed decides their order."""

from greenlet import getcurrent, greenlet


class Thread(greenlet):
    def __init__(self, process, target):
        super().__init__(target)
        self.process = process
        self.wakes_at = 0.0


class Threads:
    def __init__(self):
        self.all = []
        self._scheduler = getcurrent()

    @property
    def current(self):
        return getcurrent()

    def start(self, process, target):
        self.all.append(thread := Thread(process, target))
        thread.parent = self._scheduler

    def run(self, thread):
        """Block until it pauses or ends, and raise whatever it raised."""
        thread.switch()
        if thread.dead:
            self.all.remove(thread)

    def pause(self, until=0.0):
        self.current.wakes_at = until
        self._scheduler.switch()

    def kill(self, process):
        for thread in [each for each in self.all if each.process is process]:
            self.all.remove(thread)
            while not thread.dead:
                thread.throw()
