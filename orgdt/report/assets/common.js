// Names come from users' files, so they only ever enter the page as textContent.

const PNG_WIDTH = 2400;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function svgElement(tag, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function setSize(svg, width, height) {
  for (const [name, value] of Object.entries({ width, height, viewBox: `0 0 ${width} ${height}` })) svg.setAttribute(name, value);
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

function download(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A live map and its legend, as one picture.
function stacked(parts) {
  const whole = svgElement("svg");
  whole.append(svgElement("rect", { width: "100%", height: "100%", fill: "#fff" }));
  let top = 0;
  for (const part of parts) {
    whole.appendChild(part.cloneNode(true)).setAttribute("y", top);
    top += part.viewBox.baseVal.height;
  }
  setSize(whole, parts[0].viewBox.baseVal.width, top);
  return whole;
}

async function saveFigure(figure, format) {
  const parts = figure.querySelector(".frame").querySelectorAll("svg");
  const text = new XMLSerializer().serializeToString(parts.length > 1 ? stacked(parts) : parts[0]);
  const name = `${figure.id}${figure.dataset.suffix ?? ""}.${format}`;
  if (format === "svg") return download(name, new Blob([text], { type: "image/svg+xml" }));
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const height = Math.round((PNG_WIDTH * image.height) / image.width);
  const canvas = Object.assign(document.createElement("canvas"), { width: PNG_WIDTH, height });
  canvas.getContext("2d").drawImage(image, 0, 0, PNG_WIDTH, height);
  canvas.toBlob((blob) => download(name, blob));
}
