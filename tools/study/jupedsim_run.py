"""Sends placed agents to their nearest door in JuPedSim, and prints how many it accepted.

Arguments: a file with the walkable area as WKT, the CSV file of place_agents(), and the SQLite file
to write.
"""

import csv
import pathlib
import sys

import jupedsim

DOORS = [5.0, 20.0, 35.0, 50.0, 65.0]
EDGE = 12.2
MOST_STEPS = 20_000


def add_door(simulation: jupedsim.Simulation, x: float) -> dict[str, int]:
    corners = [(x - 1, EDGE - 0.3), (x + 1, EDGE - 0.3), (x + 1, EDGE), (x - 1, EDGE)]
    stage = simulation.add_exit_stage(corners)
    journey = simulation.add_journey(jupedsim.JourneyDescription([stage]))
    return {"stage_id": stage, "journey_id": journey}


def run(area: pathlib.Path, agents: pathlib.Path, output: pathlib.Path) -> int:
    writer = jupedsim.SqliteTrajectoryWriter(output_file=output, every_nth_frame=20)
    simulation = jupedsim.Simulation(
        model=jupedsim.CollisionFreeSpeedModel(),
        geometry=area.read_text(),
        trajectory_writer=writer,
    )
    doors = {x: add_door(simulation, x) for x in DOORS}
    for row in csv.DictReader(agents.read_text().splitlines()):
        x, y = float(row["x"]), float(row["y"])
        door = doors[min(DOORS, key=lambda place: abs(place - x))]
        try:
            simulation.add_agent(
                jupedsim.CollisionFreeSpeedModelAgentParameters(position=(x, y), **door)
            )
        except RuntimeError as refusal:
            print(refusal, file=sys.stderr)
    accepted = simulation.agent_count()
    while simulation.agent_count() > 0 and simulation.iteration_count() < MOST_STEPS:
        simulation.iterate()
    writer.close()
    return accepted


if __name__ == "__main__":
    print(run(*map(pathlib.Path, sys.argv[1:4])))
