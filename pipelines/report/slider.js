// Draws each band's spectrum at the snapshot that the slider points to.
(() => {
  const { bands, labels } = JSON.parse(document.getElementById("scan-data").textContent);
  const slider = document.getElementById("scan-slider");
  const canvases = document.querySelectorAll("#scan canvas");
  const heights = bands.map((band) => Uint8Array.from(atob(band.heights), (letter) => letter.charCodeAt(0)));
  const margin = { left: 54, right: 14, top: 8, bottom: 42 };

  function ticks(low, high, count) {
    const rough = (high - low) / count;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
    const first = Math.ceil(low / step);
    const length = Math.floor(high / step) - first + 1;
    return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(10)));
  }

  function stroke(pen, colour, width, curves) {
    pen.beginPath();
    for (const [start, ...rest] of curves) {
      pen.moveTo(...start);
      for (const point of rest) pen.lineTo(...point);
    }
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.stroke();
  }

  function draw(canvas, band, lines) {
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const [left, right, top, bottom] = [margin.left, width - margin.right, margin.top, height - margin.bottom];
    const [shortest, longest] = [Math.min(...band.wavelength), Math.max(...band.wavelength)];
    const [low, high] = band.limits;
    const x = (nm) => left + ((right - left) * (nm - shortest)) / (longest - shortest);
    const y = (dBm) => bottom - ((bottom - top) * (Math.min(Math.max(dBm, low), high) - low)) / (high - low);
    const across = ticks(shortest, longest, Math.max(3, (right - left) / 70));
    const up = ticks(low, high, 6);

    stroke(pen, "#e7e9ec", 1, across.map((nm) => [[x(nm), top], [x(nm), bottom]]));
    stroke(pen, "#e7e9ec", 1, up.map((dBm) => [[left, y(dBm)], [right, y(dBm)]]));
    const thickness = Math.min(2.5, Math.max(0.7, (0.55 * (right - left)) / lines.length));
    const tip = (k) => y(low + ((high - low) * lines[k]) / 255);
    stroke(pen, band.colour, thickness, band.wavelength.map((nm, k) => [[x(nm), bottom], [x(nm), tip(k)]]));
    if (band.measured.length) stroke(pen, "#1b1b1b8c", 0.8, [band.measured.map(([nm, dBm]) => [x(nm), y(dBm)])]);
    stroke(pen, "#33383f", 1, [[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]]);

    pen.font = "13px system-ui, sans-serif";
    pen.textBaseline = "middle";
    pen.textAlign = "right";
    for (const dBm of up) pen.fillText(String(dBm).replace("-", "−"), left - 6, y(dBm));
    pen.textAlign = "center";
    for (const nm of across) pen.fillText(nm, x(nm), bottom + 13);
    pen.fillText("wavelength (nm)", (left + right) / 2, bottom + 32);
    pen.rotate(-Math.PI / 2);
    pen.fillText("power in the bus (dBm)", -(top + bottom) / 2, 9);
  }

  function update() {
    const snapshot = Number(slider.value);
    document.getElementById("scan-label").textContent = labels[snapshot];
    slider.setAttribute("aria-valuetext", labels[snapshot]);
    bands.forEach((band, k) => {
      const count = band.wavelength.length;
      draw(canvases[k], band, heights[k].subarray(snapshot * count, (snapshot + 1) * count));
    });
  }

  slider.addEventListener("input", update);
  window.addEventListener("resize", update);
  update();
})();
