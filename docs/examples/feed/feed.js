// Shows the feed of server.py, which describes the messages.
import { connect } from "ctxz/websocket";

/** @typedef {{ type: "trade", symbol: string, side: string, price: number, size: number }} Trade */
/** @typedef {{ type: "note", text: string }} Note */

const NOTES_SHOWN = 4;

/** @param {string} id */
function element(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {number} number */
function grouped(number) {
    return number.toLocaleString("en");
}

/** @type {Map<string, { row: HTMLTableRowElement, open: number, volume: number }>} */
const symbols = new Map();
let trades = 0;
let plainBytes = 0;
let ctxzBytes = 0;

/** @param {Trade} trade */
function showTrade({ symbol, side, price, size }) {
    const table = /** @type {HTMLTableSectionElement} */ (element("symbols"));
    let entry = symbols.get(symbol);
    if (!entry) {
        const place = [...symbols.keys()].filter((other) => other < symbol).length;
        entry = { row: table.insertRow(place), open: price, volume: 0 };
        symbols.set(symbol, entry);
    }
    entry.volume += size;
    trades++;
    const change = 100 * (price / entry.open - 1);
    const cells = [
        symbol,
        price.toFixed(2),
        `${change < 0 ? "" : "+"}${change.toFixed(2)}%`,
        `${side} ${size}`,
        grouped(entry.volume),
    ];
    const { row } = entry;
    cells.forEach((text, i) => ((row.cells[i] ?? row.insertCell()).textContent = text));
    row.cells[2].className = change < 0 ? "down" : "up";
}

/** @param {Note} note */
function showNote({ text }) {
    const notes = element("notes");
    notes.prepend(Object.assign(document.createElement("li"), { textContent: text }));
    notes.children[NOTES_SHOWN]?.remove();
}

/** @param {number} deflateBytes */
function showTotals(deflateBytes) {
    const totals = { plain: plainBytes, deflate: deflateBytes, ctxz: ctxzBytes };
    for (const [name, bytes] of Object.entries(totals)) {
        element(`${name}-bytes`).textContent = grouped(bytes);
        element(`${name}-bar`).style.width = `${(100 * bytes) / plainBytes}%`;
    }
    element("trades").textContent = grouped(trades);
    element("share").textContent = `${Math.round((100 * ctxzBytes) / deflateBytes)}%`;
}

const port = await (await fetch("/port")).text();
const socket = connect(`ws://${location.hostname}:${port}`);

socket.addEventListener("open", () => {
    element("status").textContent = socket.compat ? `live, ctxz ${socket.compat}` : "live, plain";
});

socket.addEventListener("close", ({ reason }) => {
    element("status").textContent = reason ? `closed: ${reason}` : "closed";
});

socket.addEventListener("message", ({ data }) => {
    if (typeof data === "string") {
        const message = /** @type {Trade | Note} */ (JSON.parse(data));
        if (message.type === "trade") showTrade(message);
        else showNote(message);
        plainBytes += new TextEncoder().encode(data).length;
    } else if (data instanceof ArrayBuffer) {
        // A report covers the messages before it, and so do the other two totals.
        showTotals(Number(new DataView(data).getBigUint64(0)));
        plainBytes += data.byteLength;
        const receipt = new DataView(new ArrayBuffer(8));
        receipt.setBigUint64(0, BigInt(trades));
        socket.send(receipt.buffer);
    }
    ctxzBytes = socket.bytesReceived;
});

element("form").onsubmit = (event) => {
    event.preventDefault();
    const input = /** @type {HTMLInputElement} */ (element("note"));
    if (socket.readyState !== socket.OPEN) return;
    socket.send(input.value);
    input.value = "";
};
