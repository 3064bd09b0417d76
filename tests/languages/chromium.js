import { execFileSync } from "node:child_process";
import { after } from "node:test";
import { chromium } from "playwright-core";
import { PATIENCE } from "../js/support.js";

const browser = await chromium.launch({
    executablePath:
        process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim(),
    args: ["--disable-gpu", "--disable-quic"],
    timeout: PATIENCE.timeout,
});
after(() => browser.close());

/** A page of headless Chromium, until the test ends. */
export async function newPage(t) {
    const page = await browser.newPage({ viewport: { width: 960, height: 760 } });
    page.setDefaultTimeout(PATIENCE.timeout);
    t.after(() => page.close());
    return page;
}
