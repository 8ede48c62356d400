"""The mandatory rows of the EULYNX documents that we hold, and what checks each of them."""

from efes_sim.checks.requirements.ids import read_requirement as read_requirement
