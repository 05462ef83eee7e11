"""RC/ESC written straight from the paper's equations, with no thought for speed.

It is the yardstick for the package's step time, and the tests hold the two to one trajectory.
Names follow the paper. It starts at zero and knows no bounds.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.linalg import inv, norm
from numpy.typing import ArrayLike, NDArray


class PlainRcesc:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = settings
        m = self.m = len(settings["control.initial"])
        p = self.p = settings["cost.size"]
        self.structure, self.l_c = settings["rcac.structure"], settings["rcac.window"]
        features = self.l_c * (m + p) if self.structure == "general" else len(self.structure) * p
        self.k = 0
        self.theta = np.zeros(features * m)
        self.P = settings["rcac.initial_covariance"] * np.eye(features * m)
        self.R_bar = np.diag([1.0] * p + [settings["rcac.control_weight"]] * m)
        self.x = [np.zeros(m + 1) for _ in range(p)]
        self.P_filter = [p_0 * np.eye(m + 1) for p_0 in settings["gradient.initial_covariance"]]
        # Histories, newest first.
        depth = max(self.l_c, m, settings["gradient.lags"][-1] + 1, 2)
        self.u, self.J, self.z = ([np.zeros(size)] * depth for size in (m, p, p))
        self.phi = [np.zeros((m, features * m))] * m
        self.zeta = np.zeros(p)

    def step(self, cost: ArrayLike) -> NDArray[np.float64]:
        s, m = self.settings, self.m
        J = np.atleast_1d(cost)
        self.J = [J, *self.J[:-1]]
        z = J / (1 + s["cost.normalization"] * abs(J))
        N = self._target_model(self._gradient())
        phi = np.kron(self._features(), np.eye(m))
        Phi, U = np.vstack(self.phi), np.concatenate(self.u[:m])

        A, R_bar, P, theta = np.vstack([N @ Phi, phi]), self.R_bar, self.P, self.theta
        Xi = inv(P) + A.T @ R_bar @ A
        Gamma = R_bar - R_bar @ A @ inv(Xi) @ A.T @ R_bar
        self.P = P - P @ A.T @ Gamma @ A @ P
        error = np.concatenate([z - N @ (U - Phi @ theta), phi @ theta])
        self.theta = theta - self.P @ A.T @ R_bar @ error

        a, decay = np.array(s["dither.amplitude"]), np.array(s["dither.decay"])
        angle = np.array(s["dither.frequency"]) * self.k + np.array(s["dither.phase"])
        u = phi @ self.theta + a * np.exp(-decay * self.k) * np.sin(angle)
        self.u, self.z, self.phi = [u, *self.u[:-1]], [z, *self.z[:-1]], [phi, *self.phi[:-1]]
        self.zeta = self.zeta + z
        self.k += 1
        return u

    def _features(self) -> NDArray[np.float64]:
        if self.structure == "general":
            return np.concatenate(self.u[: self.l_c] + self.z[: self.l_c])
        terms = {"p": self.z[0], "i": self.zeta, "d": self.z[0] - self.z[1]}
        return np.concatenate([terms[term] for term in "pid" if term in self.structure])

    def _gradient(self) -> NDArray[np.float64]:
        s, identity = self.settings, np.eye(self.m + 1)
        ages = (0, *s["gradient.lags"])
        for i in range(self.p if self.k > ages[-1] else 0):
            H = np.array([[*self.u[age], 1.0] for age in ages])
            G = np.array([self.J[age][i] for age in ages])
            P = self.P_filter[i] + s["gradient.process_noise"][i] * identity
            K = P @ H.T @ inv(H @ P @ H.T + s["gradient.measurement_noise"][i] * identity)
            self.x[i] = self.x[i] + K @ (G - H @ self.x[i])
            self.P_filter[i] = (identity - K @ H) @ P
        return np.array([x[:-1] for x in self.x])

    def _target_model(self, gradient: NDArray[np.float64]) -> NDArray[np.float64]:
        epsilon = self.settings["gradient.min_norm"]
        unit = np.array([row / max(norm(row), epsilon) for row in gradient])
        blocks = [np.zeros((self.p, self.m)) for _ in range(self.m)]
        for i, block in enumerate(blocks):
            block[:, i] = unit[:, i]
        return np.hstack(blocks)
