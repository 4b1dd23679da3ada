import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { erf, erfc, fac, frexp, gamma, lgamma, tgamma } from "../../math/mod.ts";

function assertNear(got, want, ulps, label) {
  const ulp = Math.max(2 ** (frexp(want).exp - 53), Number.MIN_VALUE);
  assert.ok(Math.abs(got - want) <= ulps * ulp, `${label}: got ${got}, want ${want}`);
}

// Computed with mpmath at 200 bits, with a point or more for each method and seam.
const references = [
  [erf, [
    [1e-320, 1.1284e-320],
    [-1e-200, -1.1283791670955125e-200],
    [0.3, 0.3286267594591274],
    [0.499, 0.5196206559894685],
    [0.5, 0.5204998778130465],
    [-1.7, -0.9837904585907745],
    [5.5, 0.9999999999999927],
  ]],
  [erfc, [
    [-3.1, 1.9999883513426329],
    [-0.2, 1.2227025892104784],
    [0.499, 0.48037934401053156],
    [0.5, 0.4795001221869535],
    [1.3, 0.06599205505934755],
    [4.0, 1.541725790028002e-08],
    [11.7, 1.7025329069808723e-61],
    [26.4, 4.4017768588035426e-305],
    [27.1, 2.33e-321],
  ]],
  [gamma, [
    [6e-309, 1.6666666666666664e+308],
    [-1e-17, -1e+17],
    [0.5, 1.772453850905516],
    [3.3, 2.6834373819557684],
    [9.99, 354802.0170198311],
    [10.01, 371145.8022810714],
    [100.7, 2.3417900214543305e+157],
    [171.0, 7.257415615307999e+306],
    [171.62, 1.7576826789978127e+308],
    [-0.5, -3.544907701811032],
    [-9.999999999, 275.5731700869126],
    [-10.5, -2.640121820547716e-07],
    [-150.01, -1.6649550488414984e-261],
    [-175.3, 7.32586e-319],
    [-180.00000000001, -4.9755e-319],
  ]],
  [lgamma, [
    [5e-324, 744.4400719213812],
    [0.1, 2.252712651734206],
    [0.76, 0.19254856099359],
    [0.9999999999999999, 6.408381213480008e-17],
    [1.0000000000000002, -1.2816762426960008e-16],
    [1.46, -0.12148500100400743],
    [1.76, -0.08188828470817029],
    [2.0000000000000004, 1.8775396131086244e-16],
    [2.26, 0.1306249955278385],
    [10.0, 12.801827480081469],
    [10000000000.0, 220258509288.81058],
    [1e+30, 6.807755278982137e+31],
    [2.5e+305, 1.7555118602376452e+308],
    [-0.3, 1.4648400508576025],
    [-2.6, -0.11801163280539748],
    [-10.2, -13.90053096369515],
    [-1000000000000000.5, -3.353877639491072e+16],
  ]],
];

for (const [routine, points] of references) {
  test(`${routine.name} is within 2 ulp of reference values`, () => {
    for (const [x, want] of points) assertNear(routine(x), want, 2, x);
  });
}

test("zeros, poles and infinities follow C", () => {
  const edges = [0, -0, Infinity, -Infinity, NaN];
  assert.deepEqual(edges.map(erf), [0, -0, 1, -1, NaN]);
  assert.deepEqual(edges.map(erfc), [1, 1, 0, 2, NaN]);
  assert.deepEqual(edges.map(gamma), [Infinity, -Infinity, Infinity, NaN, NaN]);
  assert.deepEqual(edges.map(lgamma), [Infinity, Infinity, Infinity, Infinity, NaN]);
  assert.deepEqual([-1, -1e300, 171.7, 172, -190.5, -301.5].map(tgamma), [NaN, NaN, Infinity, Infinity, -0, 0]);
  assert.deepEqual([1, 2, -3, 1e306, Number.MAX_VALUE].map(lgamma), [0, 0, Infinity, Infinity, Infinity]);
});

test("gamma of an integer is the factorial, correctly rounded", () => {
  for (let n = 0; n <= 170; n++) assert.equal(gamma(n + 1), Number(fac(BigInt(n))));
});

test("the functions satisfy their identities", () => {
  const points = fc.integer({ min: -160 * 512, max: 160 * 512 }).map((n) => (2 * n + 1) / 1024);
  fc.assert(
    fc.property(points, (x) => {
      assertNear(gamma(x + 1), x * gamma(x), 3, x);
      assert.ok(Math.abs(lgamma(x) - Math.log(Math.abs(gamma(x)))) < 1e-15 * Math.max(1, Math.abs(lgamma(x))));
      assertNear(erf(x / 30) + erfc(x / 30), 1, 2, x);
    }),
    { seed: 4, numRuns: 1000 },
  );
});
