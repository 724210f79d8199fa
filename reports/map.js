// The map. Lines, dots and labels keep their size on the screen at every zoom.

const map = $("map");
const linkShapes = [...map.querySelectorAll(".link")];
const dots = [...$("dots").children];
const RADIUS = dots[0].r.baseVal.value;
const FONT = +map.getAttribute("font-size");
const NODES_IN_VIEW = 30;
const camera = { x: 0, y: 0, zoom: 1 };
const frame = tightFrame();
let linkStyles = [];

// The canvas without its empty margins, but not so small that a narrow network is blown up.
function tightFrame() {
  const canvas = map.viewBox.baseVal;
  for (const label of $("labels").children) label.style.display = +label.dataset.zoom > 1 ? "none" : "";
  const drawn = map.getBBox();
  const margin = map.clientWidth < 0.6 * drawn.width ? 150 : 30;
  const [width, height] = [Math.max(drawn.width + margin, 0.7 * canvas.width), Math.max(drawn.height + 30, 0.7 * canvas.height)];
  return { x: drawn.x + (drawn.width - width) / 2, y: drawn.y + (drawn.height - height) / 2, width, height };
}

// `styles` has { look, width, halo } for each link, where a halo is a class or "".
function restyle(styles, nodesDown = []) {
  linkStyles = styles;
  dots.forEach((dot, node) => dot.classList.toggle("down", nodesDown.includes(node)));
  paint();
}

// Shows a title and its content beside the map, and marks links and nodes on it.
function showDetail([title, content, markedLinks, markedNodes], onClose) {
  const close = onClose ? make("button", { className: "close", onclick: () => onClose() }, "Close") : "";
  $("detail").replaceChildren(close, make("h2", {}, title), ...content);
  $("detail").scrollTop = 0;
  const [chosenLinks, chosenNodes] = [new Set(markedLinks), new Set(markedNodes)];
  map.classList.toggle("focused", Boolean(onClose));
  linkShapes.forEach((shape, link) => shape.classList.toggle("chosen", chosenLinks.has(link)));
  dots.forEach((dot, node) => dot.classList.toggle("chosen", chosenNodes.has(node)));
  paint();
}

const lookSwatch = ({ name, colour, dashes }) => swatch(name, `color:${colour};${dashes === "none" ? "" : "border-top:2px dashed"}`);
const haloSwatch = (name, halo) => swatch(name, `color:var(--${halo});border-top-width:10px`);

function paint() {
  const { x, y, zoom } = camera;
  map.setAttribute("viewBox", `${x} ${y} ${frame.width / zoom} ${frame.height / zoom}`);
  linkStyles.forEach(({ look: { colour, dashes }, width, halo: haloClass }, link) => {
    const shape = linkShapes[link];
    const [, halo, line, arrow] = shape.children;
    shape.setAttribute("stroke", colour);
    halo.setAttribute("class", `halo ${haloClass}`);
    halo.setAttribute("stroke-width", (width + (shape.classList.contains("chosen") ? 3 : 2 + 1.2 * RADIUS)) / zoom);
    line.setAttribute("stroke-width", (dashes === "none" ? width : Math.min(width, 3)) / zoom);
    line.setAttribute("stroke-dasharray", dashes.replace(/\d+/g, (length) => length / zoom));
    arrow?.firstChild.setAttribute("transform", `scale(${1 / zoom})`);
  });
  $("dots").setAttribute("stroke-width", RADIUS / 3 / zoom);
  $("labels").setAttribute("stroke-width", 3 / zoom);
  // On a phone the drawing shrinks, and labels that shrank with it could not be read.
  const enlarged = Math.max(1, (0.7 * frame.width) / (map.clientWidth || frame.width));
  $("labels").setAttribute("font-size", (FONT * enlarged) / zoom);
  dots.forEach((dot, node) => {
    const label = $("labels").children[node];
    dot.setAttribute("r", Math.min(RADIUS * Math.sqrt(zoom), 6) / zoom);
    label.style.display = +label.dataset.zoom <= Math.max(zoom / enlarged, 1) || dot.classList.contains("chosen") ? "" : "none";
  });
}

function zoomBy(factor, about = { x: camera.x + frame.width / camera.zoom / 2, y: camera.y + frame.height / camera.zoom / 2 }) {
  const zoom = Math.min(Math.max(camera.zoom * factor, 1), 60);
  for (const axis of "xy") camera[axis] = zoom === 1 ? frame[axis] : about[axis] - ((about[axis] - camera[axis]) * camera.zoom) / zoom;
  camera.zoom = zoom;
  paint();
}

// Puts a node in the middle of the map, near enough to tell it from its neighbours.
function centreOn(node) {
  camera.zoom = Math.max(camera.zoom, Math.sqrt(dots.length / NODES_IN_VIEW));
  const [{ cx, cy }, half] = [dots[node], 0.5 / camera.zoom];
  if (camera.zoom > 1) Object.assign(camera, { x: cx.baseVal.value - half * frame.width, y: cy.baseVal.value - half * frame.height });
  paint();
}

// The number of the link at a point of the map, or -1. Parallel links lie close, so the one on top need not be meant:
// a solid line under the point comes first, and then the nearest of those whose halo covers it.
function linkAt(point) {
  const near = indices(linkShapes).filter((link) => linkShapes[link].querySelector(".halo").isPointInStroke(point));
  const ranked = near.map((link) => {
    const line = linkShapes[link].querySelector(".line");
    return { link, isOn: linkStyles[link].look.dashes === "none" && line.isPointInStroke(point), distance: distanceTo(line, point) };
  });
  return ranked.sort((a, b) => b.isOn - a.isOn || a.distance - b.distance)[0]?.link ?? -1;
}

// By ternary search, which is enough for curves as flat as these.
function distanceTo(line, { x, y }) {
  const at = (length) => Math.hypot(line.getPointAtLength(length).x - x, line.getPointAtLength(length).y - y);
  let [low, high] = [0, line.getTotalLength()];
  while (high - low > 0.1 / camera.zoom) {
    const third = (high - low) / 3;
    if (at(low + third) < at(high - third)) high -= third;
    else low += third;
  }
  return at(low);
}

// `choose` is called with "link" or "node" and its number, or with nothing.
function wireMap(choose) {
  const pointAt = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  const pointTo = (pointed) => linkShapes.forEach((shape, link) => shape.classList.toggle("pointed", link === pointed));
  let grip = null;
  map.onpointerleave = () => pointTo(-1);
  map.onpointerdown = (event) => (grip = { point: pointAt(event), x: event.clientX, y: event.clientY, moved: false });
  map.onpointermove = (event) => {
    if (!grip || !event.buttons) return pointTo(dots.includes(event.target) ? -1 : linkAt(pointAt(event)));
    grip.moved ||= Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > 4;
    if (!grip.moved) return;
    const point = pointAt(event);
    for (const axis of "xy") camera[axis] += grip.point[axis] - point[axis];
    paint();
  };
  map.onclick = (event) => {
    if (grip?.moved) return;
    const node = dots.indexOf(event.target);
    // A click that a screen reader makes has a target, but no place.
    const link = event.detail ? linkAt(pointAt(event)) : linkShapes.indexOf(event.target.closest(".link"));
    choose(...(node >= 0 ? ["node", node] : link >= 0 ? ["link", link] : []));
  };
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(Math.exp(-Math.max(-40, Math.min(event.deltaY, 40)) / 120), pointAt(event));
  }, { passive: false });
  $("zoom-in").onclick = () => zoomBy(1.5);
  $("zoom-out").onclick = () => zoomBy(1 / 1.5);
  $("zoom-fit").onclick = () => zoomBy(0);
  document.onkeydown = onKey("Escape", choose);
  zoomBy(0);
}
