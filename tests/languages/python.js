import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

/** Runs a script of the project with the installed package, until the test ends. */
export function startPython(t, script, ...args) {
    const child = spawn(process.env.CTXZ_PYTHON, [`${process.env.CTXZ_ROOT}/${script}`, ...args], {
        stdio: ["ignore", "pipe", "inherit"],
    });
    t.after(() => child.kill());
    return child;
}

export async function firstLine(child) {
    const lines = createInterface(child.stdout);
    const [line] = await Promise.race([once(lines, "line"), once(lines, "close")]);
    if (line === undefined) throw new Error("the script printed nothing");
    return line;
}

export async function echoServer(t, kind) {
    return `ws://127.0.0.1:${await firstLine(startPython(t, "tests/languages/echo.py", kind))}`;
}
