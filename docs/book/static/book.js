// A slider shows one of the frames that its notebook drew ahead.
for (const slider of document.querySelectorAll(".slider")) {
  const frames = JSON.parse(slider.dataset.frames);
  const control = slider.querySelector("input");
  const picture = slider.closest(".cell_output").querySelector("img");
  const show = () => {
    const [value, image] = frames[control.value];
    picture.src = `data:image/webp;base64,${image}`;
    slider.querySelector("output").textContent = `${control.ariaLabel} = ${value}`;
    control.ariaValueText = value;
  };
  control.addEventListener("input", show);
  show();
}

// On a narrow screen a figure's labels are tiny, so a tap shows it at full size, to be scrolled.
for (const image of document.querySelectorAll("article img")) {
  const frame = Object.assign(document.createElement("div"), { className: "picture" });
  const button = Object.assign(document.createElement("button"), { className: "enlarge" });
  const name = enlarged => (button.textContent = enlarged ? "Fit the figure" : "Enlarge the figure");
  image.replaceWith(frame, button);
  frame.append(image);
  button.onclick = image.onclick = () => name(frame.classList.toggle("enlarged"));
  name(false);
}

// The contents of a page close once the reader has chosen from them.
document.addEventListener("click", event => event.target.closest("dialog a")?.closest("dialog").close());
