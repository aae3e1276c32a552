// Draws the map of a page with Leaflet, from the JSON that web_map.py put into it.
// Users' text reaches the page only through textContent, never as HTML.
"use strict";

const data = JSON.parse(document.getElementById("map-data").textContent);

// Each symbol is a path in a square of 20 pixels about its position.
const SYMBOLS = {
  dot: "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  ring: "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0",
  diamond: "M0-6L6 0 0 6-6 0Z",
  cross: "M-5-5L5 5M-5 5L5-5",
  plus: "M-6 0H6M0-6V6",
  square: "M-4-4H4V4H-4Z",
  wedge: "M-5-4H5L0 5Z",
  star: "M0-8.5L2.3-3.1 8.1-2.6 3.7 1.2 5 6.9 0 3.9-5 6.9-3.7 1.2-8.1-2.6-2.3-3.1Z",
  origin: "M-9.5 6.5H9.5L0-9.5Z",
  town: "M-1-1H1V1H-1Z",
  line: "M-10 0H10",
  dashes: "M-10 0H-3M3 0H10",
};
const MANY_POINTS = 1000; // in sight; from so many on, dots are small
const MOST_LABELS = 40; // points in sight; with more, none is labelled
const MOST_STACKED = 10; // rows at one position that its popup lists
const CLICK_REACH = 14; // pixels from a point, which a finger can hit
const SMALLEST_SHAPE = 5; // pixels; a smaller one is marked like a point
const TICK_SPACING = 80; // pixels, at least, between the coordinates on the frame
const TOWN_SPACING = 60; // pixels; a town this near to a larger one is not named

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function symbolPicture(symbol, colour) {
  const namespace = "http://www.w3.org/2000/svg";
  const path = document.createElementNS(namespace, "path");
  path.setAttribute("d", SYMBOLS[symbol]);
  path.setAttribute("stroke", colour);
  path.setAttribute("stroke-width", symbol === "origin" ? 1 : 2);
  path.setAttribute("fill", { dot: colour, star: colour, origin: "white" }[symbol] || "none");
  const picture = document.createElementNS(namespace, "svg");
  picture.setAttribute("viewBox", "-10 -10 20 20");
  picture.setAttribute("width", 20);
  picture.setAttribute("height", 20);
  picture.append(path);
  return picture;
}

function symbolMarker(position, symbol, colour, options = {}) {
  const html = symbolPicture(symbol, colour);
  const icon = L.divIcon({ html, className: "symbol", iconSize: [20, 20] });
  return L.marker(position, { icon, keyboard: false, interactive: false, ...options });
}

// The map itself

const map = L.map("map", {
  crs: data.isPlane ? L.CRS.Simple : L.CRS.EPSG3857,
  minZoom: data.isPlane ? -20 : 0,
  maxZoom: data.isPlane ? 8 : 22,
  zoomSnap: 0.25,
  scrollWheelZoom: false, // until the map is clicked, so that the wheel scrolls past it
});
map.attributionControl.setPrefix(false);
map.on("focus", () => map.scrollWheelZoom.enable());
map.on("blur", () => map.scrollWheelZoom.disable());
map.createPane("beneath").style.zIndex = 350; // between the street map and the rows
map.createPane("names");
L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);

const BENEATH = { pane: "beneath" };

function showView(index) {
  const [south, west, north, east] = data.views[index];
  const isOnePoint = south === north && west === east;
  const closest = isOnePoint ? 13 : 19;
  map.fitBounds([[south, west], [north, east]], {
    padding: [45, 35],
    maxZoom: data.isPlane ? 4 : closest,
    animate: false,
  });
}

// The rows

// A spot is a point, or the middle of a shape. It has its row, position, symbol and marker, and
// a shape's spot has that shape's bounds.
const spots = [];

function valueTable({ status, values }) {
  const table = document.createElement("table");
  const lines = [["status", status], ...data.fields.map((field, k) => [field, values[k]])];
  for (const [field, value] of lines.filter(([, value]) => value !== "")) {
    table.insertRow().append(element("th", field), element("td", value));
  }
  return table;
}

function popupOf(rows) {
  const popup = document.createElement("div");
  if (rows.length > 1) {
    popup.append(element("div", `${rows.length} rows lie here.`, "faint"));
  }
  for (const row of rows.slice(0, MOST_STACKED)) {
    popup.append(element("b", row.label), valueTable(row));
  }
  return popup;
}

function isRound(symbol) {
  return symbol === "dot" || symbol === "ring";
}

// Tells whether a spot is a shape that is large enough to be seen without a marker.
function showsAsShape({ bounds }) {
  if (!bounds) {
    return false;
  }
  const diagonal = map.project(bounds.getNorthWest()).distanceTo(map.project(bounds.getSouthEast()));
  return diagonal >= SMALLEST_SHAPE;
}

function addSpot(row, position, [color, symbol], bounds) {
  // Leaflet draws circles far more quickly than markers, so the many usual rows get those.
  const fillOpacity = symbol === "dot" ? 1 : 0;
  const marker = isRound(symbol)
    ? L.circleMarker(position, { color, fillOpacity, interactive: false })
    : symbolMarker(position, symbol, color);
  spots.push({ row, position: L.latLng(position), symbol, marker, bounds });
}

let clickedShape = null; // its row, while the click is on its way to the map

function addShape(row, kind, paths, [color, symbol]) {
  const dashArray = symbol === "dot" ? null : "6 4";
  const style = { color, dashArray, weight: kind === "line" ? 2.5 : 1.2, fillOpacity: 0.15 };
  const shape = kind === "line" ? L.polyline(paths[0], style) : L.polygon(paths, style);
  shape.on("click", () => (clickedShape = row)).addTo(map);
  const halfway = paths[0][Math.floor(paths[0].length / 2)];
  const middle = kind === "line" ? halfway : shape.getBounds().getCenter();
  addSpot(row, middle, [color, symbol], shape.getBounds());
}

function drawRows() {
  for (const [status, style, features] of data.layers) {
    for (const [label, values, parts] of features) {
      const row = { status, label, values };
      for (const [kind, paths] of parts) {
        if (kind === "point") {
          addSpot(row, paths[0][0], style, null);
        } else {
          addShape(row, kind, paths, style);
        }
      }
    }
  }
}

// Opens the values of the marker nearest to a click, or else of the shape under it.
function openPopup(click) {
  const away = ({ position }) => map.latLngToContainerPoint(position).distanceTo(click.containerPoint);
  const [nearest] = spots
    .filter((spot) => map.hasLayer(spot.marker) && away(spot) <= CLICK_REACH)
    .sort((one, other) => away(one) - away(other));
  const options = { maxWidth: 270, maxHeight: 240, offset: [0, 0] };
  if (nearest) {
    const stacked = spots.filter(({ position }) => position.equals(nearest.position));
    map.openPopup(popupOf(stacked.map(({ row }) => row)), nearest.position, options);
  } else if (clickedShape) {
    map.openPopup(popupOf([clickedShape]), click.latlng, options);
  }
  clickedShape = null;
}

function drawSetting() {
  for (const [, paths, isDashed] of data.outlines) {
    const dashArray = isDashed ? "7 6" : null;
    L.polyline(paths, { color: "#555555", weight: 1.2, dashArray, interactive: false }).addTo(map);
  }
  for (const [, , position] of data.origins) {
    symbolMarker(position, "origin", "#444444", BENEATH).addTo(map);
  }
}

// The frame and the legend, which follow the view

// Lists round values between two edges that are so many pixels apart, and their decimals.
function roundValues(low, high, pixels) {
  const least = ((high - low) * TICK_SPACING) / pixels;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
  const values = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) {
    values.push(k * step);
  }
  return [values, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9))];
}

function tickText(value, decimals, [positive, negative]) {
  if (data.isPlane) {
    return `${positive} ${value.toFixed(decimals)}`;
  }
  const degrees = L.Util.wrapNum(value, [-180, 180], true);
  return `${Math.abs(degrees).toFixed(decimals)}° ${degrees < 0 ? negative : positive}`;
}

function refreshTicks() {
  const sight = map.getBounds();
  const { lat, lng } = sight.getCenter();
  const ticks = [];
  const sides = [
    ["north", sight.getSouth(), sight.getNorth(), "NS", "y", "top", (north) => [north, lng]],
    ["east", sight.getWest(), sight.getEast(), "EW", "x", "left", (east) => [lat, east]],
  ];
  for (const [side, low, high, letters, axis, edge, positionAt] of sides) {
    const length = map.getSize()[axis];
    const [values, decimals] = roundValues(low, high, length);
    for (const value of values) {
      const pixels = map.latLngToContainerPoint(positionAt(value))[axis];
      const isClearOfCorners = Math.min(pixels, length - pixels) > TICK_SPACING * 0.45;
      if (isClearOfCorners) {
        const tick = element("div", tickText(value, decimals, letters), side);
        tick.style[edge] = `${pixels}px`;
        ticks.push(tick);
      }
    }
  }
  document.getElementById("ticks").replaceChildren(...ticks);
}

function crossesView(path) {
  const view = L.bounds([0, 0], map.getSize());
  const corners = path.map((position) => map.latLngToContainerPoint(position));
  return corners.slice(1).some((corner, k) => L.LineUtil.clipSegment(corners[k], corner, view));
}

// Hides the entries of the legend of which nothing is in sight.
function refreshLegend() {
  const sight = map.getBounds();
  const shows = ({ position, bounds }) => (bounds ? sight.intersects(bounds) : sight.contains(position));
  const seen = new Set([
    ...spots.filter(shows).map(({ row }) => row.status),
    ...data.outlines.filter(([, paths]) => paths.some(crossesView)).map(([name]) => name),
  ]);
  if (data.origins.some(([, , position]) => sight.contains(position))) {
    seen.add("origin");
  }
  for (const entry of document.querySelectorAll(".legend li")) {
    entry.hidden = !seen.has(entry.dataset.key);
  }
}

// Names, which are chosen anew for each view

const names = L.layerGroup().addTo(map);
let hasStreets = false;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `bold 12px ${getComputedStyle(document.body).fontFamily}`;

// Writes a name beside a position, unless it would cover an area in `taken`. Tells whether it did.
function writeName(text, position, kind, taken) {
  const spot = map.latLngToContainerPoint(position);
  const width = ruler.measureText(text).width;
  const gap = { town: 6, shape: -width / 2 }[kind] ?? 11;
  for (const isLeft of kind === "origin" ? [true, false] : [false, true]) {
    const corner = spot.add([isLeft ? -gap - width : gap, -7]);
    const area = L.bounds(corner, corner.add([width, 14]));
    const isInFrame = L.bounds([0, 0], map.getSize()).contains(area);
    if (isInFrame && !taken.some((other) => other.intersects(area))) {
      taken.push(area);
      const html = element("div", text, `name ${kind}`);
      html.style[isLeft ? "right" : "left"] = `${gap}px`;
      const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
      const pane = kind === "shape" ? "markerPane" : "names"; // a line would strike its name out
      L.marker(position, { icon, pane, interactive: false, keyboard: false }).addTo(names);
      return true;
    }
  }
  return false;
}

function areaOfSymbol(position) {
  const spot = map.latLngToContainerPoint(position);
  return L.bounds(spot.subtract([4, 4]), spot.add([4, 4]));
}

// Labels each position once.
function nameRows(inSight, taken) {
  const marked = inSight.filter(({ marker }) => map.hasLayer(marker));
  taken.push(...marked.map(({ position }) => areaOfSymbol(position)));
  const labelled = inSight.filter(({ row }) => row.label);
  for (const spot of new Map(labelled.map((spot) => [spot.position.toString(), spot])).values()) {
    const { label } = spot.row;
    const kind = marked.includes(spot) ? "point" : "shape";
    writeName(label.length > 24 ? `${label.slice(0, 23)}…` : label, spot.position, kind, taken);
  }
}

// Names the largest towns in sight. Keeping them apart also leaves out a city's own districts.
function nameTowns(sight, taken) {
  const larger = [];
  for (const [name, position] of data.towns.filter(([, position]) => sight.contains(position))) {
    const spot = map.latLngToContainerPoint(position);
    if (larger.every((other) => other.distanceTo(spot) > TOWN_SPACING)) {
      larger.push(spot);
      if (writeName(name, position, "town", taken)) {
        symbolMarker(position, "town", "#777777", BENEATH).addTo(names);
      }
    }
    if (larger.length > map.getSize().x / 30) {
      return;
    }
  }
}

// Shows the markers in and about the view, in a size that suits their number.
function refreshMarkers(isCrowded) {
  const surroundings = map.getBounds().pad(0.5);
  for (const spot of spots) {
    const { position, symbol, marker } = spot;
    if (!surroundings.contains(position) || (isRound(symbol) && showsAsShape(spot))) {
      marker.remove();
      continue;
    }
    if (isRound(symbol)) {
      const radius = symbol === "dot" ? 3 : 6; // so that a dot shows inside a ring
      marker.setStyle(isCrowded ? { radius: 2, weight: 0.8 } : { radius, weight: 2 });
    }
    marker.addTo(map);
  }
}

function refreshView() {
  const sight = map.getBounds();
  const inSight = spots.filter(({ position }) => sight.contains(position));
  const isCrowded = inSight.length >= MANY_POINTS;
  refreshMarkers(isCrowded);
  refreshTicks();
  refreshLegend();
  // Names go beneath a few rows, so as to hide none; but a crowd of rows would hide them.
  map.getPane("names").style.zIndex = isCrowded ? 450 : 360;
  map.getPane("names").classList.toggle("crowded", isCrowded);

  names.clearLayers();
  const { x: width, y: height } = map.getSize();
  const taken = [
    L.bounds([0, 0], [50, 80]), // the zoom buttons
    L.bounds([0, height - 30], [150, height]), // the scale
    L.bounds([width - 32, 0], [width, 56]), // the north arrow
  ];
  // Among too many rows to label, the few that a warning is about still get their names.
  const starred = inSight.filter(({ symbol }) => symbol === "star");
  nameRows([inSight, starred].find((rows) => rows.length <= MOST_LABELS) ?? [], taken);
  const origins = data.origins.filter(([, , position]) => sight.contains(position));
  for (const [shortName, name, position] of origins) {
    writeName(origins.length <= 8 ? name : shortName, position, "origin", taken);
  }
  if (!hasStreets) {
    nameTowns(sight, taken);
  }
}

// The street map, whose layer does not even exist until the reader asks for it

function offerStreets() {
  const box = document.getElementById("streets");
  const failure = document.getElementById("streets-failed");
  const credit = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
  let streets = null;
  box.checked = false; // a browser may restore the tick of an earlier visit
  box.addEventListener("change", () => {
    streets ??= L.tileLayer(data.tiles, {
      maxNativeZoom: 19,
      maxZoom: 22,
      opacity: 0.75,
      attribution: data.isOpenStreetMap ? credit : "",
    })
      .on("tileerror", () => (failure.hidden = false))
      .on("tileload", () => (failure.hidden = true));
    hasStreets = box.checked;
    if (hasStreets) {
      streets.addTo(map);
    } else {
      streets.remove();
    }
    refreshView();
  });
}

// Printing. Paper has another size than the screen, and must show the same area.

function preparePrinting() {
  let before = null;
  window.addEventListener("beforeprint", () => {
    before = { centre: map.getCenter(), zoom: map.getZoom() };
    const area = map.getBounds();
    const wasMoved = viewShown === null;
    map.getContainer().classList.add("on-paper");
    map.invalidateSize({ animate: false });
    if (wasMoved) {
      map.fitBounds(area, { animate: false });
    } else {
      showView(viewShown);
    }
  });
  window.addEventListener("afterprint", () => {
    map.getContainer().classList.remove("on-paper");
    map.invalidateSize({ animate: false });
    map.setView(before.centre, before.zoom, { animate: false });
  });
}

let viewShown = 0; // null once the reader has moved the map
for (const action of ["pointerdown", "wheel", "keydown"]) {
  map.getContainer().addEventListener(action, () => (viewShown = null), { capture: true });
}
for (const button of document.querySelectorAll("[data-view]")) {
  button.addEventListener("click", () => showView((viewShown = Number(button.dataset.view))));
}
for (const place of document.querySelectorAll("[data-symbol]")) {
  place.append(symbolPicture(place.dataset.symbol, place.dataset.colour));
}

showView(0);
drawSetting();
drawRows();
refreshView();
map.on("move", refreshTicks);
map.on("moveend", refreshView);
map.on("click", openPopup);
preparePrinting();
if (data.tiles) {
  offerStreets();
}
