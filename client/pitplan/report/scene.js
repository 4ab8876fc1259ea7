"use strict";

// The 3D view. report/scene.py says what its content holds.

const FRAME_MILLISECONDS = 600;

/** Each stack's height in a frame, and the period in which it was last lowered. */
function groundAt(stacks, periods, frame) {
  const heights = Int32Array.from(stacks.ground);
  const lastDug = new Int32Array(heights.length);
  stacks.frames.slice(0, frame).forEach((change, at) => {
    let stack = 0;
    change.skips.forEach((skip, entry) => {
      stack += skip;
      heights[stack] = change.heights[entry];
      lastDug[stack] = periods[at + 1];
    });
  });
  return { heights, lastDug };
}

function emptyMesh() {
  const lighting = { ambient: 0.62, diffuse: 0.42, specular: 0, fresnel: 0, facenormalsepsilon: 0 };
  const look = { type: "mesh3d", flatshading: true, lighting, lightposition: { x: -1e4, y: 3e4, z: 1e5 } };
  return { ...look, x: [], y: [], z: [], i: [], j: [], k: [] };
}

function addQuad(mesh, corners) {
  const first = mesh.x.length;
  for (const [x, y, z] of corners) {
    mesh.x.push(x);
    mesh.y.push(y);
    mesh.z.push(z);
  }
  mesh.i.push(first, first);
  mesh.j.push(first + 1, first + 2);
  mesh.k.push(first + 2, first + 3);
}

/** Level tops, joined along each row, and walls in the colour of the digging that laid them bare. */
function pitMesh(stacks, periods, frame) {
  const { heights, lastDug } = groundAt(stacks, periods, frame);
  const [across, along] = stacks.shape;
  const [u, v, w] = stacks.axes;
  const place = ([i, j, height]) => stacks.corner.map((start, axis) => start + i * u[axis] + j * v[axis] + height * w[axis]);
  const mesh = { ...emptyMesh(), intensity: [], coloraxis: "coloraxis", hoverinfo: "x+y+z" };
  const add = (period, ...corners) => {
    addQuad(mesh, corners.map(place));
    mesh.intensity.push(period, period, period, period);
  };
  const stackAt = (i, j) => (i >= 0 && i < across && j >= 0 && j < along ? i * along + j : -1);
  const addWall = (one, other, from, to) => {
    // Where there is no stack, the wall goes down to the base, so that the ground looks solid.
    const [first, second] = [one, other].map((stack) => heights[stack] ?? -1);
    const [toe, crest] = [Math.min(first, second), Math.max(first, second)];
    const period = toe < 0 ? 0 : lastDug[first < second ? one : other];
    if (toe < crest) add(period, [...from, toe], [...to, toe], [...to, crest], [...from, crest]);
  };
  for (let i = -1; i < across; i++) {
    for (let j = -1, start = 0; j < along; j++) {
      const stack = stackAt(i, j);
      const height = heights[stack];
      addWall(stack, stackAt(i + 1, j), [i + 1, j], [i + 1, j + 1]);
      addWall(stack, stackAt(i, j + 1), [i, j + 1], [i + 1, j + 1]);
      if (stack < 0) continue;
      if (j + 1 < along && heights[stack + 1] === height && lastDug[stack + 1] === lastDug[stack]) continue;
      if (height >= 0) add(lastDug[stack], [i, start, height], [i + 1, start, height], [i + 1, j + 1, height], [i, j + 1, height]);
      start = j + 1;
    }
  }
  return mesh;
}

function cutDots(dots, period) {
  const color = dots.period.map((own) => (own <= period ? own : 0));
  const marker = { color, coloraxis: "coloraxis", size: dots.x.length > 500 ? 4 : 9, line: { width: 0 } };
  return { type: "scatter3d", mode: "markers", x: dots.x, y: dots.y, z: dots.z, marker, hoverinfo: "x+y+z" };
}

/** A post at each place. A dyke's has a block round it, which rises as the dyke is built. */
function placeTraces(places, frame, postHeight, halfWidth) {
  const posts = { type: "scatter3d", mode: "lines", x: [], y: [], z: [], line: { color: "#1d2733", width: 3 }, hoverinfo: "skip" };
  const marker = { size: 5, symbol: places.map((place) => place.symbol), color: places.map((place) => place.colour) };
  const [x, y, z] = [0, 1, 2].map((axis) => places.map((place) => place.at[axis] + (axis === 2 ? postHeight : 0)));
  const heads = { type: "scatter3d", mode: "markers", x, y, z, marker, hoverinfo: "skip" };
  const gauges = { ...emptyMesh(), color: places.find((place) => place.shares.length)?.colour, hoverinfo: "skip" };
  for (const { at: [east, north, base], shares } of places) {
    posts.x.push(east, east, null);
    posts.y.push(north, north, null);
    posts.z.push(base, base + postHeight, null);
    if (!shares[frame]) continue;
    const top = base + shares[frame] * postHeight;
    const square = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([a, b]) => [east + a * halfWidth, north + b * halfWidth]);
    addQuad(gauges, square.map((corner) => [...corner, top]));
    square.forEach((from, side) => {
      const to = square[(side + 1) % 4];
      addQuad(gauges, [[...from, base], [...to, base], [...to, top], [...from, top]]);
    });
  }
  return places.length ? [posts, heads, ...(gauges.x.length ? [gauges] : [])] : [];
}

/** The long side lies across the page. A pit that is as wide as it is long is seen from further back, and higher. */
function firstCamera(width, length) {
  const breadth = Math.min(width, length) / Math.max(width, length);
  const [back, aside, z] = [1.35 + 0.2 * breadth, 0.6, 0.65 + 1.25 * breadth];
  const eye = width < 0.8 * length ? { x: back, y: -aside, z } : { x: aside, y: -back, z };
  return { eye, center: { x: 0, y: 0, z: -0.25 + 0.1 * breadth } };
}

function sceneFigure(content, frame, stretch) {
  const { low, high, places, periods } = content;
  const length = Math.max(high[0] - low[0], high[1] - low[1], 1);
  const margin = 0.02 * length;
  const postHeight = places.length ? (0.09 * length) / stretch : 0;
  const pad = [margin, margin, margin / stretch];
  const ranges = low.map((start, axis) => [start - pad[axis], high[axis] + pad[axis] + (axis === 2 ? postHeight : 0)]);
  // A deep pit is drawn smaller, so that all of it is in view.
  const scale = 1.95 / Math.hypot(length, 1.5 * stretch * (ranges[2][1] - ranges[2][0]));
  const [x, y, z] = ranges.map(([start, end]) => scale * (end - start));
  const axis = (text, range, nticks) => ({ title: { text }, range, nticks, tickformat: ",.0f", hoverformat: ",.1f", showspikes: false, zeroline: false });
  const annotations = places.map(({ at, labels }) => ({
    x: at[0], y: at[1], z: at[2] + postHeight, text: labels[frame], showarrow: false, yshift: 16, bgcolor: "rgba(255,255,255,0.85)",
  }));
  const scene = {
    xaxis: axis("Easting", ranges[0], 5),
    yaxis: axis("Northing", ranges[1], 5),
    zaxis: axis("Elevation", ranges[2], 4),
    aspectmode: "manual",
    aspectratio: { x, y, z: z * stretch },
    camera: firstCamera(x, y),
    annotations,
  };
  const pit = content.stacks ? pitMesh(content.stacks, periods, frame) : cutDots(content.dots, periods[frame]);
  const font = { family: 'system-ui, "Segoe UI", Arial, sans-serif', size: 12, color: "#1d2733" };
  const layout = { scene, font, coloraxis: content.colours, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false };
  return { data: [pit, ...placeTraces(places, frame, postHeight, margin)], layout };
}

function showScene(view) {
  const content = JSON.parse(view.nextElementSibling.textContent);
  const controls = view.previousElementSibling;
  const [play, period, stretch] = controls.querySelectorAll("button, input");
  const options = { responsive: true, displaylogo: false, scrollZoom: false };
  options.modeBarButtons = [["toImage", "zoom3d", "pan3d", "tableRotation", "resetCameraDefault3d"]];
  let timer = null;
  let isQueued = false;

  // How the reader has turned the pit, which the next frame must keep.
  const readersView = {};
  const keepView = (change) => {
    for (const key of ["camera", "dragmode"]) if (change[`scene.${key}`]) readersView[key] = change[`scene.${key}`];
  };
  const draw = async () => {
    isQueued = false;
    const shown = content.periods[period.valueAsNumber];
    period.nextElementSibling.textContent = shown ? `End of period ${shown}` : "Before mining";
    stretch.nextElementSibling.textContent = `\u00d7${stretch.value}`;
    const { data, layout } = sceneFigure(content, period.valueAsNumber, stretch.valueAsNumber);
    Object.assign(layout.scene, readersView);
    const isFirst = !view.layout;
    await Plotly.react(view, data, layout, options);
    if (isFirst) for (const event of ["plotly_relayouting", "plotly_relayout"]) view.on(event, keepView);
    Object.assign(view.dataset, { period: shown, stretch: stretch.value });
  };
  const queueDraw = () => {
    if (!isQueued) setTimeout(draw);
    isQueued = true;
  };
  const pause = () => {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  };
  const advance = () => {
    period.stepUp();
    queueDraw();
    if (period.value === period.max) pause();
  };

  play.addEventListener("click", () => {
    if (timer !== null) return pause();
    if (period.value === period.max) period.value = 0;
    play.textContent = "Pause";
    timer = setInterval(advance, FRAME_MILLISECONDS);
    queueDraw();
  });
  period.addEventListener("input", () => {
    pause();
    queueDraw();
  });
  stretch.addEventListener("input", queueDraw);
  queueDraw();
}

for (const view of document.querySelectorAll(".scene")) {
  if (document.createElement("canvas").getContext("webgl")) {
    showScene(view);
  } else {
    view.previousElementSibling.remove();
    view.className = "alert";
    view.textContent = "The 3D view needs WebGL, which this browser has turned off.";
  }
}
