import mars.coupling.Kernel;
import mars.coupling.Kernel.Type;

public class Stage {
    public static void main(String[] arguments) throws Exception {
        Kernel kernel = new Kernel();
        int width = (int) kernel.setting("width"), cells = width * (int) kernel.setting("height");
        double gain = kernel.parameter("gain", 0.5, "");
        double[] given = new double[cells], memory = new double[cells];
        Kernel.Port inlet = kernel.inlet("given", Type.FLOAT64, "height,width", "m");
        Kernel.Port outlet = kernel.outlet("made", Type.FLOAT64, "height,width", "m");
        Kernel.Port count = kernel.outlet("count", Type.INT32, "", "");
        kernel.state("memory", Type.FLOAT64, "height,width", memory);
        count.send(new int[] {-1});
        for (long step; (step = kernel.step()) >= 0;) {
            inlet.receive(given);
            for (int cell = 0; cell < cells; cell++) memory[cell] = gain * memory[cell] + given[cell] + cell % width;
            outlet.send(memory);
            count.send(new int[] {(int) step});
        }
    }
}
