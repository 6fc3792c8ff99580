// The explorer's brain: rotatable where the browser has WebGL, and flat where it has not.
"use strict";

const HAS_WEBGL = Boolean(document.createElement("canvas").getContext("webgl"));

// `across` and `up` are the MNI axes of the picture; `flip` makes the flat one a true view.
const CAMERAS = {
  left: { eye: [-1, 0, 0], across: "y", up: "z", flip: true },
  right: { eye: [1, 0, 0], across: "y", up: "z" },
  top: { eye: [0, 0, 1], across: "x", up: "y" },
  back: { eye: [0, -1, 0], across: "x", up: "z" },
};
// From the side or the back, the markers lie below the brain, clear of the nodes.
const SIDES = [
  { text: "L", x: -82, y: -18, z: -66 },
  { text: "R", x: 82, y: -18, z: -66 },
  { text: "A", x: 0, y: 80, z: -66 },
  { text: "P", x: 0, y: -114, z: -66 },
];

/** Return the nodes that share an edge with one node, where the page holds single edges. */
function neighboursOf({ matrix }, node) {
  if (node === null || matrix.step > 1) return [];
  matrix.rows ??= matrixRows(matrix);
  return [...matrix.rows[node].keys()].filter((other) => matrix.rows[node][other] !== null);
}

/** Return traces in MNI x, y and z: the selected node's edges, and the nodes. */
function brainTraces(network, selection) {
  const { x, y, z, hub } = { ...network.nodes, z: network.nodes.zMm };
  const placed = [...hub.keys()].filter((node) => x[node] !== null);
  const neighbours = neighboursOf(network, selection.node);
  const linked = new Set([selection.node, ...neighbours]);
  const shown = (node) => isChosen(network, selection, node) || linked.has(node);
  const at = (nodes) => Object.fromEntries(
    Object.entries({ x, y, z }).map(([axis, values]) => [axis, nodes.map((node) => values[node] ?? null)]));
  const base = placed.length > 2000 ? 5 : 9;
  const scale = (node) => (node === selection.node ? 2.8 : !shown(node) ? 0.4 : hub[node] ? 1.9 : 1);
  return [
    {
      ...at(neighbours.flatMap((other) => [selection.node, other, null])),
      mode: "lines", hoverinfo: "skip", line: { color: "#52606d", width: 1.5 },
    },
    // Nodes keep their place in this trace, or a label that is open would pass to another node.
    {
      ...at(placed), mode: "markers", customdata: placed, hoverinfo: "text",
      text: placed.map((node) => hoverText(network, node)),
      marker: {
        color: placed.map((node) => (shown(node) ? colourOf(network, node) : FADED)),
        size: placed.map((node) => base * scale(node)), opacity: 1, line: { width: 0 },
      },
    },
  ];
}

function drawBrain(element, cortex, network, selection, view) {
  const draw = HAS_WEBGL ? drawSolidBrain : drawFlatBrain;
  const layout = { margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, font: { color: INK, size: 15 } };
  return draw(element, cortex, brainTraces(network, selection), layout, view);
}

async function drawSolidBrain(element, cortex, traces, layout, view) {
  const mesh = { type: "mesh3d", ...cortex, color: "#9aa5b1", opacity: 0.1, hoverinfo: "skip" };
  const hidden = (range) => ({ visible: false, range, showspikes: false });
  const [x, y, z] = CAMERAS[view.name].eye.map((part) => 1.6 * part);
  // Without perspective, the size of the box sets the zoom.
  const side = 1.9 * Math.min(1, element.clientWidth / element.clientHeight);
  const scene = {
    xaxis: hidden([-100, 100]), yaxis: hidden([-118, 82]), zaxis: hidden([-95, 105]),
    aspectmode: "manual", aspectratio: { x: side, y: side, z: side }, uirevision: view.revision,
    dragmode: "orbit",
    camera: { eye: { x, y, z }, up: { x: 0, y: 0, z: 0, [CAMERAS[view.name].up]: 1 }, projection: { type: "orthographic" } },
    annotations: SIDES.map((marker) => ({ ...marker, z: view.name === "top" ? 5 : marker.z, showarrow: false, bgcolor: "#ffffffcc" }))
      // Seen end on, a pair of markers would lie on top of each other.
      .filter(({ text }) => !{ left: "R", right: "L", back: "A" }[view.name]?.includes(text)),
  };
  const solid = traces.map((trace) => ({ ...trace, type: "scatter3d" }));
  await Plotly.react(element, [mesh, ...solid], { ...layout, scene }, { ...PLOT_CONFIG, scrollZoom: false });
  // Plotly has no setting to let the pointer through a surface to the markers inside it.
  const stage = element._fullLayout.scene._scene?.glplot;
  for (const object of stage?.objects ?? []) {
    if (object._trace?.data?.type === "mesh3d") object.drawPick = () => {};
  }
  stage?.update?.({});
}

function drawFlatBrain(element, cortex, traces, layout, view) {
  const { across, up, flip } = CAMERAS[view.name];
  const flat = ({ z, ...trace }) => {
    const place = { ...trace, z };
    return { ...trace, type: "scatter", x: place[across], y: place[up] };
  };
  const haze = { ...flat(cortex), mode: "markers", hoverinfo: "skip", marker: { color: "#e9ecef", size: 12 } };
  const sides = SIDES.filter(({ text }) => [across, up].includes("LR".includes(text) ? "x" : "y"));
  return Plotly.react(element, [haze, ...traces.map(flat)], {
    ...layout, hovermode: "closest", dragmode: false,
    xaxis: { visible: false, autorange: flip ? "reversed" : true },
    yaxis: { visible: false, scaleanchor: "x" },
    annotations: sides.map((side) => ({ text: side.text, x: side[across], y: side[up], showarrow: false })),
  }, PLOT_CONFIG);
}
