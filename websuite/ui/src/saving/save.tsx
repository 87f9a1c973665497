/** Saves a form without undoing what someone else has saved since it was opened. */
import { ApiError } from "../api/client";
import { announce } from "../shell/dialogs";
import { ask } from "../shell/Questions";
import { ConflictDialog } from "./ConflictDialog";
import { type IsWhole, merge, same, type Side } from "./merging";

export type Conditional = { "If-Match": string };

export type Editable<Form> = {
  read: () => Promise<{ form: Form; etag: string }>;
  /** Gives the form as it is then stored. */
  write: (form: Form, headers: Conditional) => Promise<Form>;
  isWhole?: IsWhole;
  /** Where there is a history: who saved last, and what the ids in it are called. */
  lastSave?: () => Promise<{ author: string | null; names: Record<string, string> } | undefined>;
};

type Extras<Form> = {
  /** Offered in a conflict: stores the user's own form as something new. */
  saveCopy?: (mine: Form) => Promise<unknown>;
  /** What the ids in the user's own form are called. */
  names?: Record<string, string>;
};

export type Saved<Form> = { form: Form; /** Whether it holds someone else's changes. */ isMerged: boolean };

const MOST_TRIES = 5;

/** `mine` began as `base`. Where both sides changed the same thing, the user is asked. */
export async function save<Form>(
  resource: Editable<Form>,
  base: Form,
  mine: Form,
  { saveCopy, names }: Extras<Form> = {},
): Promise<Saved<Form>> {
  for (let tries = 1; ; tries++) {
    const stored = await resource.read().catch((error: unknown) => {
      if (!(saveCopy && error instanceof ApiError && error.status === 404)) throw error;
    });
    if (!stored) {
      await saveCopy?.(mine);
      announce("Someone had deleted it meanwhile, so yours is saved as a copy.", "yellow");
      return { form: mine, isMerged: false };
    }
    const { form: theirs, etag } = stored;
    const { conflicts } = merge(base, mine, theirs, {}, resource.isWhole);
    let sides: Record<string, Side> = {};
    if (conflicts.length) {
      const last = await resource.lastSave?.();
      const chosen = await ask<Record<string, Side> | "copy" | null>((answer) => (
        <ConflictDialog
          conflicts={conflicts}
          author={last?.author}
          names={{ ...last?.names, ...names }}
          offersCopy={!!saveCopy}
          onAnswer={answer}
        />
      ));
      if (!chosen) throw new Error("Nothing was saved. Your changes are still here.");
      if (chosen === "copy") {
        await saveCopy?.(mine);
        return { form: theirs, isMerged: true };
      }
      sides = chosen;
    }
    const { merged } = merge(base, mine, theirs, sides, resource.isWhole);
    try {
      return { form: await resource.write(merged, { "If-Match": etag }), isMerged: !same(base, theirs) };
    } catch (error) {
      if (!(error instanceof ApiError && error.status === 412 && tries < MOST_TRIES)) throw error;
      [base, mine] = [theirs, merged]; // a third save came in between, and what was settled stays settled
    }
  }
}

/** From the two requests of a resource, and what a user edits in its view. */
export function editable<View, Form>(
  get: () => Promise<{ data?: View; response: Response }>,
  put: (form: Form, headers: Conditional) => Promise<{ data?: View }>,
  formOf: (view: View) => Form,
): Editable<Form> {
  return {
    read: async () => {
      const { data, response } = await get();
      return { form: formOf(data as View), etag: response.headers.get("ETag") ?? "" };
    },
    write: async (form, headers) => formOf((await put(form, headers)).data as View),
  };
}

/** What the notice after a save says. */
export function savedNotice(what: string, { isMerged }: { isMerged: boolean }): string {
  return isMerged ? `${what} saved, together with changes that someone else made meanwhile.` : `${what} saved.`;
}
