// Tells the user what came of a request.

import { play, Refusal } from "./api.js";
import { byId, html, replace } from "./dom.js";

let timer;

export function tell(text, isError = false) {
  const close = () => replace(byId("notice"));
  const button = isError && html("button", { onclick: close }, "Close");
  replace(byId("notice"), html("p", { class: isError && "error" }, html("span", {}, text), button));
  clearTimeout(timer);
  if (!isError) timer = setTimeout(close, 3000);
}

export function complain(what, error) {
  tell(`${what}: ${error instanceof Refusal ? error.message : "the server did not answer"}`, true);
}

export function perform(what, step, done = "Done") {
  const refused = (error) => {
    // The server's advice is for the author of a scenario.
    if (step.send && error.status === 409) tell(`Not sent: ${what}: there is no SCP connection`, true);
    else complain(`Not done: ${what}`, error);
  };
  return play(step).then(() => tell(`${done}: ${what}`), refused);
}
