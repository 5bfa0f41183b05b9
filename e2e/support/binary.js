// Runs the built stowhub binary, each test in a folder of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { newBucket } from './stores.js';

/** The driver of every hub that names none. */
export const DRIVER = process.env.DRIVER ?? 'disk';

const suffix = process.platform === 'win32' ? '.exe' : '';
const built = fileURLToPath(new URL(`../../bin/stowhub${suffix}`, import.meta.url));
if (!existsSync(built)) throw new Error(`${built} is missing: run "make build"`);

// A process that hangs is killed after this long, which fails its test.
const LIFETIME_MS = 120_000;

// The developer's own settings must not reach a test.
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(AWS_|AZURE_|GAIA_|LINASTORE_|STOWHUB_|CONFIG_PATH$)/.test(name)),
);

/**
 * @typedef {{ env?: Record<string, string>, input?: Buffer | string }} RunOptions
 * @typedef {{ code: number | null, stdout: Buffer, stderr: string }} Exit
 * @typedef {{ url: string, adminURL: string, s3URL: string, banner: string, stop: (signal?: NodeJS.Signals) => Promise<Exit> }} Hub
 */

/** Puts a hub on a free loopback port. */
export const LOOPBACK = { STOWHUB_HOST: '127.0.0.1', GAIA_PORT: '0' };

/** A temporary working folder. The folder and the processes started in it end with the test. */
export class Workspace {
  binary = built;
  #folder = mkdtempSync(join(tmpdir(), 'stowhub-e2e-'));
  /** @type {Hub['stop'][]} */
  #stops = [];
  #store;

  /**
   * @param {import('node:test').TestContext} t
   * @param {string} [driver]
   */
  constructor(t, driver = DRIVER) {
    this.#store = newBucket(driver);
    t.after(async () => {
      await Promise.all(this.#stops.map((stop) => stop('SIGKILL')));
      rmSync(this.#folder, { recursive: true });
    });
  }

  /** @param {string} name */
  path(name) {
    return join(this.#folder, name);
  }

  /**
   * @param {string} name
   * @param {Buffer | string} content
   */
  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
  }

  /**
   * Runs a command to its end.
   * @param {string[]} args
   * @param {RunOptions} [options]
   */
  run(args, options) {
    return this.start(args, options).exited;
  }

  /**
   * Starts a hub and waits until it listens.
   * @param {string[]} [args]
   * @param {Record<string, string>} [env]
   * @returns {Promise<Hub>}
   */
  async serve(args = [], env = {}) {
    const { stdout, exited, stop } = this.start(['serve', ...args], { env: { ...LOOPBACK, ...(await this.#store), ...env } });
    return new Promise((resolve, reject) => {
      let banner = '';
      stdout.on('data', (chunk) => {
        banner += chunk;
        const url = /^Stowhub is listening on (\S+)\n/.exec(banner)?.[1];
        if (url) resolve({ url, adminURL: /Admin +(\S+)/.exec(banner)?.[1] ?? '', s3URL: /S3 +(http\S+)/.exec(banner)?.[1] ?? '', banner, stop });
      });
      exited.then(({ code, stderr }) => reject(new Error(`the hub exited with ${code}: ${stderr}`)), reject);
    });
  }

  /**
   * Starts a command.
   * @param {string[]} args
   * @param {RunOptions} [options]
   */
  start(args, { env, input } = {}) {
    const child = spawn(this.binary, args, {
      cwd: this.#folder,
      env: { ...inherited, XDG_CONFIG_HOME: this.#folder, ...env },
      timeout: LIFETIME_MS,
      killSignal: 'SIGKILL',
    });
    child.stdin.end(input);
    /** @type {Buffer[]} */
    const chunks = [];
    let stderr = '';
    child.stdout.on('data', (chunk) => chunks.push(chunk));
    child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
    const exited = once(child, 'close').then(() => ({ code: child.exitCode, stdout: Buffer.concat(chunks), stderr }));
    /** @type {Hub['stop']} */
    const stop = (signal = 'SIGTERM') => {
      child.kill(signal);
      return exited;
    };
    this.#stops.push(stop);
    return { stdout: child.stdout, exited, stop };
  }
}

/**
 * Starts a hub in a new workspace.
 * @param {import('node:test').TestContext} t
 * @param {object} [config] the content of its config file
 */
export function startHub(t, config) {
  const workspace = new Workspace(t);
  if (config) workspace.write('config.json', JSON.stringify(config));
  return workspace.serve();
}
