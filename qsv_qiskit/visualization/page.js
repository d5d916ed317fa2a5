// The address names the scene, as in #round=3&branch=2. Everything on the page is set from one scene by `show`.
"use strict";

const PLAY_INTERVAL_MS = 2500;
const element = id => document.getElementById(id);
const slider = element("round");
const menu = element("branch");
const lastRound = Number(slider.max);
const branches = [...menu.options].map(option => option.value);
let timer = null;

function show(round, branch) {
  slider.value = round;
  menu.value = branch;
  const scene = `${menu.selectedIndex}:${round}`;
  for (const part of document.querySelectorAll("[data-scenes]")) {
    part.hidden = !part.dataset.scenes.split(" ").includes(scene);
  }
  element("previous").disabled = round === 1;
  element("next").disabled = round === lastRound;
  element("branch-in-full").textContent = menu.selectedOptions[0].text;
  element("notice").textContent = "";
  if (round === lastRound) pause();
  updateScrollHint();
  updateAddress();
}

function showRound(round) {
  show(Math.min(Math.max(round, 1), lastRound), menu.value);
}

function updateAddress() {
  try {
    history.replaceState(null, "", `#round=${slider.value}&branch=${menu.value}`);
  } catch {
    // A sandboxed frame has no address, and a browser may limit how often it changes while the slider is dragged.
  }
}

function showWhatTheAddressNames() {
  const fragment = location.hash.slice(1);
  const named = new URLSearchParams(/^\d+$/.test(fragment) ? `round=${fragment}` : fragment);
  const round = named.get("round") ?? "1";
  const branch = named.get("branch") ?? branches[0];
  const hasRound = /^\d+$/.test(round) && Number(round) >= 1 && Number(round) <= lastRound;
  const hasBranch = branches.includes(branch);
  show(hasRound ? Number(round) : 1, hasBranch ? branch : branches[0]);
  const notices = [];
  if (!hasRound) notices.push(`This page has no round ${round}, so it shows the first.`);
  if (!hasBranch) notices.push(`This page has no branch ${branch}, so it shows the first of its menu.`);
  element("notice").textContent = notices.join(" ");
}

function updateScrollHint() {
  const pictures = element("gate-pictures");
  element("scroll-hint").hidden = pictures.scrollWidth <= pictures.clientWidth;
}

function skipOrStep() {
  const skip = document.querySelector("#skips > :not([hidden]) button");
  showRound(skip ? Number(skip.dataset.round) : slider.valueAsNumber + 1);
}

function play() {
  if (slider.valueAsNumber === lastRound) showRound(1);
  timer = setInterval(skipOrStep, PLAY_INTERVAL_MS);
  element("play").textContent = "Pause";
}

function pause() {
  clearInterval(timer);
  timer = null;
  element("play").textContent = "Play";
}

// The manual keeps its reader's choice of light or dark under this key.
function chosenTheme() {
  try {
    return localStorage.getItem("theme");
  } catch {
    return null;
  }
}

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
function updateTheme() {
  const chosen = chosenTheme();
  const isDark = chosen === "dark" || (chosen !== "light" && systemIsDark.matches);
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
}

function stepByKey(event) {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const hasModifier = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
  const usesArrowsItself = [slider, menu, element("gate-pictures")].includes(event.target);
  if (step && !hasModifier && !usesArrowsItself) showRound(slider.valueAsNumber + step);
}

element("previous").onclick = () => showRound(slider.valueAsNumber - 1);
element("next").onclick = () => showRound(slider.valueAsNumber + 1);
element("play").onclick = () => (timer ? pause() : play());
element("play").disabled = slider.disabled = lastRound === 1;
element("gates").ontoggle = updateScrollHint;
for (const skip of document.querySelectorAll("button.skip")) skip.onclick = skipOrStep;
slider.oninput = slider.onchange = menu.onchange = () => showRound(slider.valueAsNumber);
document.onkeydown = stepByKey;
systemIsDark.onchange = updateTheme;
addEventListener("resize", updateScrollHint);
addEventListener("hashchange", showWhatTheAddressNames);
addEventListener("pagehide", pause);

updateTheme();
showWhatTheAddressNames();
