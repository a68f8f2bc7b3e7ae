// Opens pages from files in headless Chromium. MOFETTE_BUILD names the folder with the command and its examples.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { MIB, traceOf } from "./trace.js";

/** @typedef {import("playwright-core").Page} Page */

const SCENE = traceOf([
  { name: "tile 10", size: 2 * MIB, maker: "load_tiles" },
  { name: "Café sign", size: 100 * MIB, maker: "load_town" },
  { name: "tile 9", size: 900 * 1024, maker: "load_tiles" },
  { name: "water", size: 30 * MIB, maker: "load_town" },
]);
const HOSTILE = `"'></title></style></script><!--<img src=x onerror=alert(1)><script>alert(2)</script>&lt;`;

const build = process.env.MOFETTE_BUILD;
const folder = mkdtempSync(join(tmpdir(), "mofette-page-"));
const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium", { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });

after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

/**
 * Opens the page that a command writes, and fails if that logs an error, opens a dialog or asks for anything.
 * @param {string} command it reads the file `trace`, and writes `page.html`
 * @param {string} trace
 * @param {(page: Page) => Promise<void>} look
 * @param {import("playwright-core").BrowserContextOptions} options
 * @returns {Promise<void>}
 */
async function visit(command, trace, look, options = {}) {
  writeFileSync(join(folder, "trace"), trace);
  rmSync(join(folder, "page.html"), { force: true });
  execSync(command, { cwd: folder, env: { PATH: `${build}:${build}/examples:${process.env.PATH}` }, stdio: "pipe" });
  const address = pathToFileURL(join(folder, "page.html")).href;
  const page = await browser.newPage({ offline: true, ...options });
  page.setDefaultTimeout(120_000);
  /** @type {string[]} */
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => complaints.push(message.text()));
  page.on("dialog", (dialog) => complaints.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url() === address || complaints.push(request.url()));
  await page.goto(address);
  await look(page);
  await page.close();
  assert.deepEqual(complaints, []);
}

const REPORT = "mofette report trace --output page.html";

/**
 * @param {Page} page
 * @returns {Promise<string[]>} the names in the table of resources, as far as they show
 */
function names(page) {
  return page.locator("#resources tbody tr:visible td:nth-child(4)").allTextContents();
}

/**
 * @param {import("playwright-core").Locator} element
 * @returns {Promise<number>}
 */
async function widthOf(element) {
  return (await element.boundingBox())?.width ?? 0;
}

test("columns sort both ways, sizes by value and names by their numbers", () =>
  visit(REPORT, SCENE, async (page) => {
    const head = (/** @type {string} */ name) => page.locator("#resources").getByRole("button", { name });
    await head("Name").click();
    assert.deepEqual(await names(page), ["Café sign", "tile 9", "tile 10", "water"]);
    await head("Memory").click();
    assert.deepEqual(await names(page), ["Café sign", "water", "tile 10", "tile 9"]);
    await head("Memory").press("Enter");
    assert.deepEqual(await names(page), ["tile 9", "tile 10", "water", "Café sign"]);
  }));

test("a search finds names and functions, and sums up what it found", () =>
  visit(REPORT, SCENE, async (page) => {
    const search = page.locator("#resources input");
    await search.fill("LOAD_TOWN");
    assert.deepEqual(await names(page), ["Café sign", "water"]);
    assert.equal(await page.locator("#resources output").textContent(), "2 of 4 rows, 130 MiB");
    await search.fill("tile 1");
    assert.deepEqual(await names(page), ["tile 10"], "the 1 of another row's stack does not count");
    await search.fill("sign cafe\u0301");
    assert.deepEqual(await names(page), ["Café sign"]);
    await search.fill(HOSTILE);
    assert.deepEqual(await names(page), []);
    await search.fill("");
    assert.equal((await names(page)).length, 4);
  }));

test("a box of the flame graph is as wide as its bytes, and zooms", () =>
  visit(REPORT, SCENE, async (page) => {
    const whole = await widthOf(page.locator("#flame .flame"));
    const water = page.locator("#flame p", { hasText: "water" });
    const expected = (whole * 30) / 132.88;
    assert.ok(Math.abs((await widthOf(water)) - expected) < 2);
    await water.click();
    assert.ok(Math.abs((await widthOf(water)) - whole) < 2);
    assert.equal(await page.locator("#flame p", { hasText: "sign" }).isVisible(), false);
    await water.click();
    assert.ok(Math.abs((await widthOf(water)) - expected) < 2);
  }));

test("everything shows with scripts off, and no control is dead", () =>
  visit(
    REPORT,
    SCENE,
    async (page) => {
      assert.deepEqual(await names(page), ["Café sign", "water", "tile 10", "tile 9"]);
      for (const part of ["path.bound", ".stretch", ".strip .buffer", "#flame .call", "#leaks .stack", "#scopes td"]) {
        assert.ok(await page.locator(part).first().isVisible(), part);
      }
      assert.equal(await page.locator("input, button").count(), 0);
    },
    { javaScriptEnabled: false },
  ));

test("hostile names stay text", async () => {
  const diff = `mofette report trace -f baseline | sed 's/"bytes": *[0-9]*/"bytes": 1/' > old;
    mofette diff old trace --output page.html; test $? = 1`;
  for (const command of [REPORT, diff]) {
    /** @type {string[][]} */
    const skeletons = [];
    for (const word of ["x".repeat(HOSTILE.length), HOSTILE]) {
      await visit(command, traceOf([{ name: word, size: 200 * MIB, maker: word }], word), async (page) => {
        const skeleton = () => Array.from(document.querySelectorAll("*"), (it) => it.tagName + it.getAttributeNames());
        skeletons.push(await page.evaluate(skeleton));
        assert.ok((await page.locator("main").innerText()).includes(word.slice(0, 55)));
      });
    }
    assert.deepEqual(skeletons[1], skeletons[0]);
  }
});

test("the page follows the colour scheme, and fits a phone", () =>
  visit(
    REPORT,
    SCENE,
    async (page) => {
      const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
      const light = await background();
      await page.emulateMedia({ colorScheme: "dark" });
      assert.notEqual(await background(), light);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
    },
    { viewport: { width: 400, height: 800 } },
  ));

test("a large trace gives a page of bounded size that says what it leaves out", () =>
  visit(`large_trace 20000 120000 > trace && ${REPORT}`, "", async (page) => {
    assert.ok(statSync(join(folder, "page.html")).size < 6 * MIB);
    assert.match(await page.locator("#resources > .aside").innerText(), /^And 19,000 smaller objects, \d+ MiB/);
    const [first] = await page.locator("#resources tbody tr:first-child td:nth-child(4)").allTextContents();
    await page.locator("#resources input").fill(first);
    assert.ok((await names(page)).includes(first));
  }));
