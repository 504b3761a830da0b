from queueproof.papers.paper import Paper
PAPER = Paper("kbm17","","","",())
