// Turns a freehand stroke into a path with a few handles, which the classes follow at an even speed.
//
// A track is one class's part of a path: waypoints [time, across, up], of which the first is [0, 0, 0]. It is
// simplified as Douglas and Peucker do: start with its two ends, and keep adding the waypoint that is missed by most.
// A miss is measured between places at the same time, so a stroke that doubles back on itself keeps its turns.
// For example, a stroke 3 across and then 1 up becomes the handles [0.75, 3, 0, 3, 0] and [1, 3, 1, 3, 1].

const ALLOWED_MISS = 0.03; // as a share of the diagonal of the box around the stroke
const SMALLEST_ALLOWED_MISS = 5; // pixels, so that a small stroke does not get a handle for every wobble
const START_RADIUS = 24; // pixels. A stroke that begins this near to the classes' start is taken to begin there
const ROUNDING_MISS = 0.02; // in the plane's units: what rounding a path for its setting can add
const SHARED_HANDLE_TIME = 0.02; // a share of the test. Two classes that turn this close together share a handle

const distanceBetween = (first, second) => Math.hypot(first[0] - second[0], first[1] - second[1]);
const placeOf = (waypoint) => waypoint.slice(1);

/**
 * Returns the handles of the path that follows a stroke, or null if the stroke never leaves the start.
 *
 * `offsets` are the stroke's points, as [across, up] from where the classes start. They go straight from there to the
 * first point. If `c` is a class, only that one follows, and the other keeps its way through the handles `earlier`.
 * `pixel` is the size of a pixel in the plane.
 */
export function handlesOfStroke(offsets, { c, earlier, mostHandles, pixel }) {
  const firstAway = offsets.findIndex((offset) => Math.hypot(...offset) > START_RADIUS * pixel);
  if (firstAway < 0) return null;
  const places = [[0, 0], ...offsets.slice(firstAway)];
  const allowedMiss = Math.max(ALLOWED_MISS * diagonalOf(offsets), SMALLEST_ALLOWED_MISS * pixel);
  const movesBoth = c === undefined;
  const room = movesBoth ? mostHandles : Math.floor(mostHandles / 2); // the other class needs handles too
  const corners = simplifiedTrack(timedByDistance(places), allowedMiss, room);
  const track = timedByDistance(corners.map(placeOf));
  if (!track.every(([time]) => Number.isFinite(time))) return null; // only a tiny loop was left, which has no length
  if (movesBoth) return track.slice(1).map(([time, ...place]) => [time, ...place, ...place]);

  // The other class has no need of the handles that were only there for the path that is being replaced.
  const otherTrack = [[0, 0, 0], ...earlier.map(([time, ...both]) => [time, ...(c === 0 ? both.slice(2) : both.slice(0, 2))])];
  const roomLeft = mostHandles - (track.length - 1);
  const keptTrack = simplifiedTrack(otherTrack, ROUNDING_MISS, roomLeft);
  return joinedTracks(c, alignedInTime(track, keptTrack), keptTrack);
}

function diagonalOf(places) {
  const sides = [0, 1].map((axis) => {
    const values = places.map((place) => place[axis]);
    return Math.max(...values) - Math.min(...values);
  });
  return Math.hypot(...sides);
}

/** Returns the track that passes through these places at an even speed, and reaches the last at time 1. */
function timedByDistance(places) {
  const travelled = [0];
  for (let i = 1; i < places.length; i++) travelled.push(travelled[i - 1] + distanceBetween(places[i - 1], places[i]));
  return places.map((place, i) => [travelled[i] / travelled.at(-1), ...place]);
}

/** Returns the place at a time on the straight leg between two waypoints. */
function placeOnLeg(from, to, time) {
  const share = to[0] > from[0] ? (time - from[0]) / (to[0] - from[0]) : 1;
  return [1, 2].map((i) => from[i] + share * (to[i] - from[i]));
}

/** Returns the place at a time on a track. After its last waypoint, a class stays where it is. */
function placeOnTrack(track, time) {
  const next = track.findIndex(([reached]) => reached > time);
  return next < 0 ? placeOf(track.at(-1)) : placeOnLeg(track[next - 1], track[next], time);
}

/** Returns the start of a track and at most `room` more of its waypoints: enough to miss none by over `allowedMiss`. */
function simplifiedTrack(track, allowedMiss, room) {
  const kept = [0, track.length - 1];
  while (kept.length - 1 < room) {
    let worst = { miss: allowedMiss };
    for (let leg = 1; leg < kept.length; leg++) {
      const from = kept[leg - 1];
      const to = kept[leg];
      for (let index = from + 1; index < to; index++) {
        const miss = distanceBetween(placeOf(track[index]), placeOnLeg(track[from], track[to], track[index][0]));
        if (miss > worst.miss) worst = { miss, leg, index };
      }
    }
    if (!worst.leg) break;
    kept.splice(worst.leg, 0, worst.index);
  }
  return kept.map((index) => track[index]);
}

/** Returns a track whose turns are moved to the times of the other's, where those are near, to need fewer handles. */
function alignedInTime(track, otherTrack) {
  const aligned = track.map((waypoint) => [...waypoint]);
  for (let i = 1; i < track.length - 1; i++) {
    const isNear = (time) => Math.abs(time - track[i][0]) < SHARED_HANDLE_TIME;
    const keepsOrder = (time) => aligned[i - 1][0] < time && time < aligned[i + 1][0];
    const shared = otherTrack.find(([time]) => isNear(time) && keepsOrder(time));
    if (shared) aligned[i][0] = shared[0];
  }
  return aligned;
}

/** Returns handles that take class `c` along `track`, and the other along `otherTrack`, which may hold jumps. */
function joinedTracks(c, track, otherTrack) {
  const handle = (time, place, otherPlace) => (c === 0 ? [time, ...place, ...otherPlace] : [time, ...otherPlace, ...place]);
  const otherHandles = otherTrack.slice(1).map(([time, ...otherPlace]) => handle(time, placeOnTrack(track, time), otherPlace));
  const ownHandles = track.slice(1)
    .filter(([time]) => !otherHandles.some(([otherTime]) => otherTime === time))
    .map(([time, ...place]) => handle(time, place, placeOnTrack(otherTrack, time)));
  return [...otherHandles, ...ownHandles].toSorted((first, second) => first[0] - second[0]);
}
