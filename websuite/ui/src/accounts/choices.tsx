import { Checkbox, Radio, Stack } from "@mantine/core";
import type { Schemas } from "../api/client";
import { type Right, RIGHTS, ROLES } from "./user";

type Choice<T> = { value: T; onChange: (value: T) => void };

export function RoleChoice({ value, onChange }: Choice<Schemas["Role"][]>) {
  return (
    <Checkbox.Group label="Roles" value={value} onChange={onChange}>
      <Stack gap="xs" mt={6}>
        {Object.entries(ROLES).map(([role, { label, allows }]) => (
          <Checkbox key={role} value={role} label={label} description={allows} />
        ))}
      </Stack>
    </Checkbox.Group>
  );
}

export function RightChoice({ value, onChange }: Choice<Right>) {
  return (
    <Radio.Group label="Right" value={value} onChange={onChange}>
      <Stack gap="xs" mt={6}>
        <Radio value="view" label={RIGHTS.view} description="Sees everything and downloads results" />
        <Radio value="edit" label={RIGHTS.edit} description="Also changes data, scenarios and plans" />
        <Radio value="own" label={RIGHTS.own} description="Also deletes results and manages members" />
      </Stack>
    </Radio.Group>
  );
}
