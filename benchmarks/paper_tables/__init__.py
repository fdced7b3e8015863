"""The simulation tables of three papers, regenerated beside the published figures."""
