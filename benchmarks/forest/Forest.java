import com.amazon.randomcutforest.config.TransformMethod;
import com.amazon.randomcutforest.parkservices.AnomalyDescriptor;
import com.amazon.randomcutforest.parkservices.ThresholdedRandomCutForest;
import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.util.Arrays;

/** Reads one series after the other from stdin, and answers each with a line: its nanoseconds, then "row onset" pairs. */
public class Forest {
    // The defaults of an OpenSearch detector.
    static final int SHINGLE = 8, TREES = 50, SAMPLES = 256, WARM_UP = 32;
    static final double DECAY = 1.0 / (10 * SAMPLES), ANOMALY_RATE = 0.005, IGNORED_SHARE = 0.2;

    public static void main(String[] arguments) throws IOException {
        var input = new DataInputStream(new BufferedInputStream(System.in));
        while (input.read() >= 0) {
            var series = new double[input.readInt()][input.readInt()];
            for (double[] reading : series) {
                for (int channel = 0; channel < reading.length; channel++) reading[channel] = input.readDouble();
            }
            System.out.println(judge(series));
        }
    }

    static String judge(double[][] series) {
        var forest = forestFor(series[0].length);
        var alerts = new StringBuilder();
        long began = System.nanoTime();
        for (int row = 0; row < series.length; row++) {
            AnomalyDescriptor verdict = forest.process(series[row], row);
            if (verdict.getAnomalyGrade() > 0) alerts.append(" " + row + " " + (row + verdict.getRelativeIndex()));
        }
        return (System.nanoTime() - began) + alerts.toString();
    }

    static ThresholdedRandomCutForest forestFor(int channels) {
        var ignored = new double[channels];
        Arrays.fill(ignored, IGNORED_SHARE);
        var settings = ThresholdedRandomCutForest.builder();
        settings.randomSeed(0).numberOfTrees(TREES).sampleSize(SAMPLES).timeDecay(DECAY);
        settings.internalShinglingEnabled(true).shingleSize(SHINGLE).dimensions(SHINGLE * channels);
        settings.outputAfter(WARM_UP).initialAcceptFraction((double) WARM_UP / SAMPLES);
        settings.transformMethod(TransformMethod.NORMALIZE).transformDecay(DECAY);
        settings.anomalyRate(ANOMALY_RATE).alertOnce(true).autoAdjust(true);
        settings.ignoreNearExpectedFromAboveByRatio(ignored).ignoreNearExpectedFromBelowByRatio(ignored);
        return settings.build();
    }
}
