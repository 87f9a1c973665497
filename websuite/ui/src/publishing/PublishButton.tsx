/** Lets an owner publish a run, an experiment or a study, and then gives them the page's address. */
import { Button } from "@mantine/core";
import { IconWorldShare } from "@tabler/icons-react";
import { useState } from "react";
import type { Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { AddressDialog } from "./AddressDialog";
import { PublishDialog, type Subject } from "./PublishDialog";

export function PublishButton(subject: Subject) {
  const [isOpen, setOpen] = useState(false);
  const [published, setPublished] = useState<Schemas["PublicationView"] | null>(null);
  if (!useProject().isOwner) return null;
  return (
    <>
      <Button variant="default" leftSection={<IconWorldShare size={16} />} onClick={() => setOpen(true)}>
        Publish
      </Button>
      {isOpen && <PublishDialog subject={subject} after={setPublished} onClose={() => setOpen(false)} />}
      {published && <AddressDialog page={published} isNew onClose={() => setPublished(null)} />}
    </>
  );
}
