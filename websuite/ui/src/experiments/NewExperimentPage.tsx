export default function NewExperimentPage() {
  return null;
}
