/** What the 3D view shows, and how. */
import { Card, Checkbox, Divider, Group, NativeSelect, Stack, Title } from "@mantine/core";
import { titled } from "../../shell/format";
import { NumberInput } from "../../shell/NumberInput";
import { list, record, text } from "../address";
import { isSingleValue } from "../fieldTypes";
import type { Contents, StoredLayer, StoredLinks } from "../live";
import { membersToChoose, plainStyle, type Shown, type Style } from "../map/agents";
import { BackgroundFields } from "../map/BackgroundFields";
import { MOST_BACKGROUNDS } from "../map/backgrounds";
import type { Ground, GroundChoice } from "../map/ground";

export type Look = GroundChoice & { budget: number; styles: [layer: string, style: Style][] };

const BUDGETS = [10_000, 30_000, 100_000, 300_000];

export function readLook(given: unknown): Look {
  const { raised, relief, drape, lift, budget, styles, backgrounds, tiles } = record(given);
  return {
    raised: typeof raised === "boolean" ? raised : null,
    backgrounds: [...new Set(list(backgrounds).map(text))]
      .filter((id) => /^[0-9a-f]{16}$/.test(id))
      .slice(0, MOST_BACKGROUNDS),
    tiles: tiles !== false,
    relief: typeof relief === "string" ? relief : null,
    drape: typeof drape === "string" ? drape : null,
    lift: typeof lift === "number" && lift > 0 ? lift : null,
    budget: BUDGETS.find((each) => each === budget) ?? 30_000,
    styles: list(styles).map((pair) => {
      const { hidden, colour, size, without, dots } = record(list(pair)[1]);
      const style = { hidden: hidden === true, colour: text(colour), size: text(size), dots: dots === true };
      return [text(list(pair)[0]), { ...style, without: list(without).map((member) => text(member)) }];
    }),
  };
}

export function styleOf(look: Look, layer: StoredLayer | StoredLinks): Style {
  const style = new Map(look.styles).get(layer.name) ?? plainStyle(layer);
  const known = (what: "colour" | "size") =>
    fieldsFor(what, layer).find(({ name }) => name === style[what])?.name ?? "";
  return { ...style, colour: known("colour"), size: known("size") };
}

/** An enum's members have an order, and so can give a size. Texts have none. */
function fieldsFor(what: "colour" | "size", layer: StoredLayer | StoredLinks) {
  return layer.fields.filter((field) => isSingleValue(field) && (what === "colour" || field.type !== "text"));
}

type Props = {
  contents: Contents;
  shown: Shown;
  ground: Ground;
  look: Look;
  onChange: (look: Look) => void;
};

function LayerStyle({
  layer,
  shown,
  look,
  onChange,
}: Pick<Props, "shown" | "look" | "onChange"> & { layer: StoredLayer | StoredLinks }) {
  const choices = "tails" in layer || layer.polygons ? (["colour"] as const) : (["colour", "size"] as const);
  const style = styleOf(look, layer);
  const dots = shown.dots.find((each) => each.layer.name === layer.name);
  const members = dots ? membersToChoose(dots.layer, dots.frame, style) : [];
  const restyle = (change: Partial<Style>) =>
    onChange({ ...look, styles: [...new Map(look.styles).set(layer.name, { ...style, ...change })] });
  return (
    <Stack gap={6} role="group" aria-label={titled(layer.name)}>
      <Checkbox
        size="xs"
        label={titled(layer.name)}
        description={layer.ticks.length ? undefined : "Stored only at the last tick"}
        checked={!style.hidden}
        onChange={(event) => restyle({ hidden: !event.currentTarget.checked })}
      />
      <Group grow gap="xs">
        {choices.map((what) => (
          <NativeSelect
            key={what}
            size="xs"
            aria-label={`${titled(what)} by`}
            disabled={style.hidden}
            data={[
              { value: "", label: `One ${what}` },
              ...fieldsFor(what, layer).map(({ name }) => ({
                value: name,
                label: `${titled(what)} by ${name}`,
              })),
            ]}
            value={style[what]}
            onChange={(event) =>
              restyle({ [what]: event.currentTarget.value, ...(what === "colour" && { without: [] }) })
            }
          />
        ))}
      </Group>
      {dots?.grid && (
        <Checkbox
          size="xs"
          label="Fill their cells"
          checked={!style.dots && !style.size}
          onChange={(event) => restyle({ dots: !event.currentTarget.checked, size: "" })}
        />
      )}
      {members.length > 1 && (
        <Checkbox.Group
          aria-label={`Shown by ${style.colour}`}
          value={members.filter((member) => !style.without?.includes(member))}
          onChange={(ticked) => restyle({ without: members.filter((member) => !ticked.includes(member)) })}
        >
          <Group style={{ gap: "4px 12px" }}>
            {members.map((member) => (
              <Checkbox key={member} size="xs" value={member} label={member.toLowerCase()} />
            ))}
          </Group>
        </Checkbox.Group>
      )}
    </Stack>
  );
}

export function Settings({ contents, shown, ground, look, onChange }: Props) {
  const { layers, links } = contents;
  const none = { value: "", label: "None" };
  const group = (title: string, members: (StoredLayer | StoredLinks)[]) =>
    members.length > 0 && (
      <>
        <Title order={2} size="h3">
          {title}
        </Title>
        {members.map((layer) => (
          <LayerStyle key={layer.name} layer={layer} shown={shown} look={look} onChange={onChange} />
        ))}
      </>
    );
  return (
    <Card component="section" aria-label="What is shown" p="sm">
      <Stack gap="xs">
        {group("Agents", layers)}
        {group("Links", links)}
        {layers.length > 0 && (
          <NativeSelect
            size="xs"
            label={`Most agents${links.length ? " or links" : ""} drawn of a layer`}
            description="More are thinned evenly. Zoom in to see every one."
            data={BUDGETS.map((each) => ({ value: String(each), label: each.toLocaleString("en") }))}
            value={look.budget}
            onChange={(event) => onChange({ ...look, budget: Number(event.currentTarget.value) })}
          />
        )}
        {ground.drapes.length > 0 && (
          <>
            {layers.length > 0 && <Divider />}
            <Title order={2} size="h3">
              Ground
            </Title>
            <NativeSelect
              size="xs"
              label="Draped raster"
              data={[none, ...ground.drapes.map(({ id, name }) => ({ value: id, label: name }))]}
              value={ground.drape?.id ?? ""}
              onChange={(event) => onChange({ ...look, drape: event.currentTarget.value })}
            />
          </>
        )}
        {ground.rasters.length > 0 && (
          <Group grow gap="xs">
            <NativeSelect
              size="xs"
              label="Terrain from"
              data={[none, ...ground.rasters.map(({ name }) => name)]}
              value={ground.relief?.name ?? ""}
              onChange={(event) => onChange({ ...look, relief: event.currentTarget.value, lift: null })}
            />
            <NumberInput
              size="xs"
              label="Heights times"
              allowNegative={false}
              disabled={!ground.isRaised || !ground.relief}
              placeholder={String(ground.lift)}
              defaultValue={look.lift ?? ""}
              key={ground.relief?.name}
              onChange={(value) => onChange({ ...look, lift: Number(value) || null })}
            />
          </Group>
        )}
        <BackgroundFields
          size="xs"
          contents={contents}
          choice={look}
          onChange={(choice) => onChange({ ...look, ...choice })}
        />
      </Stack>
    </Card>
  );
}
