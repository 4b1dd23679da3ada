// The page of service.ts. Notes are set as text, never as HTML.
const form = document.querySelector("form");
const search = document.querySelector("[type=search]");
const itemFor = ({ text }) => Object.assign(document.createElement("li"), { textContent: text });

new EventSource("/api/events").addEventListener("note", ({ data }) => {
  document.querySelector("#notes").append(itemFor(JSON.parse(data)));
});

form.onsubmit = async (event) => {
  event.preventDefault();
  const response = await fetch("/api/notes", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ text: form.text.value }),
  });
  if (response.ok) form.reset();
  else alert(await response.text());
};

const socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/search`);
socket.onmessage = ({ data }) => document.querySelector("#found").replaceChildren(...JSON.parse(data).map(itemFor));
socket.onopen = () => search.oninput = () => socket.send(search.value);
socket.onclose = () => search.disabled = true;
