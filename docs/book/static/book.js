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
