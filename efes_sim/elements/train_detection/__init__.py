"""The train detection system (SCI-TDS). docs/train-detection.md lists its rules."""

from efes_sim.elements.train_detection.axle_counter import AxleCounter as AxleCounter
from efes_sim.elements.train_detection.detection_point import DetectionPoint as DetectionPoint
from efes_sim.elements.train_detection.system import TrainDetection as TrainDetection
from efes_sim.elements.train_detection.track_circuit import TrackCircuit as TrackCircuit
