"""The mandatory rows of Eu.Doc.20 and Eu.Doc.120, and what checks each of them."""

from efes_sim.checks.requirements.ids import read_requirement as read_requirement
