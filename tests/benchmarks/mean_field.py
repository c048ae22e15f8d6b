"""The mean-field solve beside MFGLib's fastest solver, on one discretised game.

The game is the default one for a content of popularity 0.5, on a grid that MFGLib's dense
transition tensor can hold. That tensor and the fixed parts of the reward are built once, outside
the timing. MFGLib scores every policy, and that score must agree with our own certificate.

There are two goals: the exploitability that our policy has, and the looser one that the certificate
accepts. For each, every entry of `SOLVERS` runs from MFGLib's uniform start until it gets there or
has used more iterations than the best so far. The fastest is then timed again. MFGLib's time
includes its scoring of each iterate, which is its stopping rule. Ours stops by its own rule and
includes writing the policy out; the ratio with our certificate added is given too.
Times are the least CPU time of several runs, on one thread.

MF-OMO is left out: 15 of its iterations take longer than this whole benchmark. Prior descent gives
NaN at a temperature of 0.003 or less.
"""

import time

import numpy as np
import torch
from mfglib.alg import FictitiousPlay, OnlineMirrorDescent, PriorDescent
from mfglib.env import Environment
from mfglib.metrics import exploitability_score

from baselines.games.mean_field.certificate import ACCEPTED_SHARE, certify, storage_transitions
from baselines.games.mean_field.game import discretise
from baselines.games.mean_field.solver import find_flow
from cache_envs.models.mean_field.config import MeanFieldConfig

GRID = MeanFieldConfig(popularity_points=7, storage_points=31, download_levels=21)
SOLVERS = (
    *(OnlineMirrorDescent(alpha) for alpha in (5e4, 1e5, 1e6, 3e4, 1e4, 1e3)),
    *(FictitiousPlay(alpha) for alpha in (0.5, 0.7, 0.9, None)),
    *(PriorDescent(eta, 1) for eta in (1e-2, 3e-2)),
)
MOST_ITERATIONS = 40


def tensor(array):
    return torch.tensor(np.ascontiguousarray(array), dtype=torch.float32)


def as_environment(game):
    """The same game for MFGLib. The final charge is the reward of its last step."""
    points, storages, actions = len(game.popularity), len(game.free), len(game.downloads)
    states = points * storages
    moves = storage_transitions(game).toarray().reshape(storages, actions, storages)
    law = np.einsum("xy,qar->yrxqa", game.fluctuation, moves).reshape(states, states, actions)
    # Chances too small to matter in float32 would slow the peer down with subnormal products.
    law = tensor(np.where(law < 1e-12, 0, law))
    backhaul = tensor(game.backhaul / game.popularity.repeat(storages)[:, None] / game.steps)
    holding = tensor(np.tile(game.holding, points)[:, None] / game.steps)
    final = tensor(-np.outer(np.tile(game.terminal, points), np.ones(actions)))
    overlaps = tensor(game.coupling * game.downloads)

    def reward(env, step, joint):
        if step == game.steps:
            return final
        return -(backhaul * (1 + joint.sum(dim=0) @ overlaps) + holding)

    return Environment(
        T=game.steps,
        S=(states,),
        A=(actions,),
        mu0=tensor(game.initial.ravel()),
        r_max=float(backhaul.max() * (1 + overlaps.max()) + holding.max() - final.min()),
        reward_fn=reward,
        transition_fn=lambda env, step, joint: law,
    )


def peer_score(env, policy):
    """MFGLib's exploitability of a (steps, X, Q, A) policy. Its extra last action has no effect."""
    flat = policy.reshape(len(policy), *env.S, *env.A)
    return exploitability_score(env, tensor(np.concatenate([flat, flat[-1:]])))


def timed(run, repeats=1):
    """The least CPU seconds of `run`, and its result."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = run()
        seconds.append(time.process_time() - began)
    return min(seconds), result


def fastest_peer(env, goal):
    """The seconds, solver and iterations of the fastest run that reaches the goal, if any does."""
    limit, finishers = MOST_ITERATIONS, []

    def run(solver):
        return solver.solve(env, max_iter=limit, atol=goal, rtol=None)[1]

    for solver in SOLVERS:
        if (scores := run(solver))[-1] <= goal:
            limit = len(scores) - 1
            seconds, _ = timed(lambda solver=solver: run(solver), 2)
            finishers.append((seconds, str(solver), limit))
    return min(finishers, default=None)


def rows() -> list[tuple[str, str, str]]:
    torch.set_num_threads(1)
    game = discretise(GRID, 0.5)
    env = as_environment(game)

    ours, policy = timed(lambda: find_flow(game).policy(), 20)
    checking, verdict = timed(lambda: certify(game, policy), 20)
    score, uniform = peer_score(env, policy), np.full(policy.shape, 1 / policy.shape[-1])
    for each in (policy, uniform):
        if not np.isclose(peer_score(env, each), certify(game, each).exploitability, 1e-3, 1e-6):
            raise RuntimeError("MFGLib and the certificate disagree, so the games differ")
    table, grid = [], " × ".join(map(str, policy.shape))
    for name, goal in (("our", score), ("the accepted", ACCEPTED_SHARE * verdict.cost)):
        measured = f"MFGLib did not get there in {MOST_ITERATIONS} iterations"
        if best := fastest_peer(env, goal):
            seconds, solver, iterations = best
            measured = (
                f"{seconds / ours:.0f} × ({ours * 1e3:.1f} ms against {seconds * 1e3:.0f} ms "
                f"for {iterations} iterations of {solver}); "
                f"{seconds / (ours + checking):.0f} × with our certificate"
            )
        work = f"Mean-field solve on a {grid} grid, to {name} exploitability of {goal:.1e}"
        table.append((work, measured, "20 × MFGLib"))
    return table
