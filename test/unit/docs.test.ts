import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const pages = [
  'README.md',
  ...readdirSync('docs', { recursive: true }).map((name) => join('docs', name)),
].filter((path) => path.endsWith('.md'));
const read = (path) => readFileSync(path, 'utf8');
const prose = (path) => read(path).replace(/^ *```[^]*?^ *```/gm, '');

/** As GitHub makes them: a heading that is repeated gets a number. */
function anchorsOf(path) {
  const slugs = [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .replace(/\]\(.*?\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((each) => each === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

function resolves(page, link) {
  const [path, anchor] = link.split('#').map(decodeURIComponent);
  const target = path === '' ? page : join(dirname(page), path);
  return existsSync(target) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

test('every relative link and anchor in the README and the docs resolves', () => {
  const links = pages.flatMap((page) =>
    [
      ...prose(page)
        .replace(/`[^`\n]*`/g, '')
        .matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)/gm),
    ]
      .map(([, inline, defined]) => [page, inline ?? defined])
      .filter(([, link]) => !/^[a-z]+:/.test(link)),
  );
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter(([page, link]) => !resolves(page, link))).toEqual([]);
});

test('every test that the page on Part 11 names is in the file that it links to', () => {
  const page = read('docs/part-11.md');
  const named = [...page.matchAll(/\["([^"]+)"\]\(\.\.\/(test\/[^)]+)\)/g)];
  expect(named).toHaveLength(page.match(/\.\.\/test\//g).length);
  const titlesIn = (file) =>
    [...read(file).matchAll(/(?:\btest|\))\(\s*(['"])(.+?)\1,\s*(?:async )?\(/g)].map(([, , title]) => title);
  expect(named.filter(([, title, file]) => !titlesIn(file).includes(title)).map(([link]) => link)).toEqual(
    [],
  );
});
