// Leads a wearer through a calibration. The server holds all of its state, so a new tab goes on where the last stopped.

import { headsetPath, request } from "../api.js";
import { action, askBefore, check, problemLine } from "../controls.js";
import { html, redraw, setText, show } from "../dom.js";
import { shownName } from "../names.js";
import { isOperator, room } from "../store.js";
import { banner } from "../scores.js";
import { badChannels, contactOf, contactWords } from "../display.js";
import { messageView } from "../views/message.js";
import { MediaFiles } from "./media.js";
import { checkScreen, resultScreen, trainingScreen } from "./result.js";
import { setupScreen } from "./setup.js";
import { contactScreen, ratingScreen, readyScreen, recordingScreen, simulatedRating } from "./steps.js";

const STAGES = ["Consent", "Contact", "Baseline", "Trials", "Result"];
const STAGE_OF_STEP = { contact: 1, baseline: 2, trial: 3 };
const OF_A_STEP = { ready: readyScreen, recording: recordingScreen, rating: ratingScreen };
const [BUSY_POLL_MS, IDLE_POLL_MS] = [250, 1000];

const isStepping = (calibration) => Object.hasOwn(OF_A_STEP, calibration?.state);

function screenOf(calibration) {
  if (!calibration) return setupScreen;
  if (calibration.state === "training") return trainingScreen;
  if (!isStepping(calibration)) return calibration.plan.check ? checkScreen : resultScreen;
  return calibration.step.kind === "contact" ? contactScreen : OF_A_STEP[calibration.state];
}

function stageList(calibration) {
  const reached = !calibration ? 0 : isStepping(calibration) ? STAGE_OF_STEP[calibration.step.kind] : 4;
  return STAGES.map((word, index) => {
    const words =
      index === 3 && reached === 3 ? `Trial ${calibration.trials_done + 1} of ${calibration.plan.order.length}` : word;
    return html(
      "li",
      { "aria-current": index === reached && "step", "data-done": index < reached },
      html("span", {}, words),
    );
  });
}

export function calibrationView(name) {
  const { remote, node: machine } = room.headsets.get(name).status;
  if (remote)
    return messageView(
      "Calibrate it on its own machine",
      `This headset is connected to ${machine}. Open the dashboard there.`,
    );
  if (!isOperator())
    return messageView("Only the operator can calibrate", "Forget this token, and enter the operator's.");

  const title = shownName(room.headsets.get(name).status);
  const path = headsetPath(name, "/calibration");
  const [problem, mediaFiles] = [problemLine(), new MediaFiles()];
  const [stages, notices, place] = [
    html("ol.stages"),
    html("div.notices", { role: "status" }),
    html("div.screen", { "aria-live": "polite" }),
  ];
  let calibration; // Undefined until the server has answered, and null if there is none.
  let screen = null;
  // False, or what the setup screen is shown for although there is a calibration: "new" or "check".
  let afresh = false;
  // Whether this page started the step that is under way. If not, nobody may have seen its prompt.
  let isLeading = false;
  // Screens that are only passed through would flash at the wearer.
  let isPassing = false;
  let changes = 0;
  let timer = null; // False once the view is gone.

  async function send(method, rest, body) {
    changes += 1;
    isLeading = false;
    try {
      calibration = await request(method, path + rest, body);
      afresh = false;
    } finally {
      changes += 1;
    }
    draw(Date.now());
  }

  async function startStep() {
    await send("POST", "/step");
    isLeading = true;
  }

  async function keepTrial(rating) {
    await send("POST", "/rating", rating);
    isLeading = true;
  }

  /** Two-state trials and a simulated wearer need no answers, so they can follow one another unasked. */
  async function goOn() {
    if (!isLeading || !isStepping(calibration) || calibration.state === "recording") return;
    const { state, step, detail, plan, trials_done: done } = calibration;
    // A real wearer starts the baseline and the first trial, and so has time to read what is coming.
    const isNewTask = state === "ready" && done === 0 && !plan.simulated;
    isLeading = runsAlone() && !document.hidden && !detail && !isNewTask;
    isPassing = true;
    try {
      if (isLeading && state === "rating") await keepTrial(simulatedRating(step.prompt));
      if (isLeading && calibration.state === "ready") await startStep();
    } finally {
      isPassing = false;
    }
    draw(Date.now());
  }

  async function poll() {
    const before = changes;
    try {
      const found = await request("GET", path).catch((refusal) => {
        if (refusal.status === 400) setText(problem, refusal.message);
        return [400, 404].includes(refusal.status) ? null : calibration;
      });
      // An answer that set out before a change would undo it.
      if (timer !== false && before === changes) {
        calibration = found;
        await goOn();
      }
    } catch (refusal) {
      setText(problem, refusal.message);
    }
    if (timer !== false)
      timer = setTimeout(poll, isLeading || calibration?.state === "recording" ? BUSY_POLL_MS : IDLE_POLL_MS);
  }

  const alone = check({ checked: true }, "Go on without asking");
  const canRunAlone = () => calibration.plan.kind === "two_state" || calibration.plan.simulated;
  const runsAlone = () => canRunAlone() && alone.firstChild.checked;
  const early = action("Train on what there is", problem, () => send("POST", "/training"));
  const discard = action("Delete calibration", problem, () =>
    askBefore("Delete this calibration?", "Its recordings, ratings and model are deleted for good.", "Delete", () =>
      send("DELETE", ""),
    ),
  );
  const back = html("a", { href: `#/headset/${encodeURIComponent(name)}` }, html("bdi", {}, title));
  const contactLine = html("span.contact-line");
  const footer = html("footer", {}, contactLine, alone, early, discard);

  function build(shown, { status }) {
    const startAfresh = (purpose = "new") => (afresh = purpose);
    const cancel = afresh && action("Back to the result", problem, () => (afresh = false));
    screen?.dispose?.();
    screen = screenOf(shown)({
      name,
      status,
      calibration: shown,
      problem,
      mediaFiles,
      send,
      startStep,
      keepTrial,
      afresh,
      startAfresh,
      cancel,
    });
    return screen.node;
  }

  function draw(now) {
    const headset = room.headsets.get(name);
    if (calibration === undefined || !headset || isPassing || timer === false) return;
    const shown = afresh ? null : calibration;
    const position = [shown?.folder, shown?.state, shown?.step?.kind, shown?.trials_done, shown?.in_use, afresh];
    redraw(stages, position, () => stageList(shown));
    const mayFocus = !footer.contains(document.activeElement) && !document.querySelector("dialog");
    if (redraw(place, position, () => build(shown, headset)) && mayFocus) {
      (place.querySelector("[autofocus]") ?? place.closest("main"))?.focus({ preventScroll: true });
    }
    screen.update?.(headset, shown, now);
    const again = shown?.state === "ready" && shown.detail;
    redraw(notices, [again], () => again && banner("alarm", "Once more.", again));
    const contact = contactOf(headset, now);
    const used =
      contact && Object.fromEntries(Object.entries(contact).filter(([one]) => shown?.plan.channels.includes(one)));
    setText(contactLine, isStepping(shown) ? contactWords(used) : "");
    contactLine.toggleAttribute("data-bad", badChannels(used).length > 0);
    show(footer, shown);
    show(alone, isStepping(shown) && canRunAlone());
    show(
      early,
      shown?.state === "ready" && !shown.plan.check && shown.trials_done >= 2 * new Set(shown.plan.order).size,
    );
  }

  show(footer, false);
  poll();
  return {
    node: html(
      "section.calibration",
      {},
      html("header", {}, html("h1", {}, "Calibrate ", back), stages),
      notices,
      place,
      problem,
      footer,
    ),
    title: `Calibrate ${title}`,
    headset: name,
    scoreLead: "In use: ",
    isQuiet: true,
    update: draw,
    dispose() {
      clearTimeout(timer);
      timer = false;
      screen?.dispose?.();
    },
  };
}
